for (const slider of document.querySelectorAll(".slider")) {
  const update = () => {
    slider.style.setProperty("--split", `${slider.querySelector("input").value}%`);
    for (const menu of slider.querySelectorAll("select")) {
      slider.querySelectorAll("img").forEach((picture, index) => {
        picture.classList.toggle(menu.dataset.side, index === menu.selectedIndex);
      });
    }
  };
  slider.addEventListener("input", update);
  // A browser puts the controls back as they were after a reload, without an input event.
  window.addEventListener("pageshow", update);
}
