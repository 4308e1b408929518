from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_each_package_has_its_folder_of_tests():
    source = ROOT / "redve_cli"
    packages = [path.parent.relative_to(source) for path in source.glob("*/__init__.py")]
    assert [each for each in packages if not any((ROOT / "tests" / each).rglob("test_*.py"))] == []
