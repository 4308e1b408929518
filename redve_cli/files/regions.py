from dataclasses import replace
def cropped_page(page, w): return replace(page, pixels=page.pixels[w])
