import pytest

from cloudsieve.algorithms.core.links import is_link, name_of, without_secrets

LINKS = {
    "https://example.org/a/B04.tif?sv=1&sig=SE/CR+ET%3D": "https://example.org/a/B04.tif",
    "HTTP://ann:SE@CRET@example.org:8080/B04.tif#SECRET": "HTTP://example.org:8080/B04.tif",
    "/vsicurl/https://example.org/B04.tif?SECRET": "/vsicurl/https://example.org/B04.tif",
    "/vsicurl?cookie=SECRET&url=https%3A%2F%2Fexample.org%2FB04.tif%3FSECRET": "/vsicurl/https://example.org/B04.tif",
    "/vsis3/bucket/B04.tif|credential:AWS_SECRET_ACCESS_KEY=SECRET": "/vsis3/bucket/B04.tif",
    "/vsicurl/https://example.org/B04.tif authcfg='SECRET'": "/vsicurl/https://example.org/B04.tif",
}


@pytest.mark.parametrize("link", LINKS)
def test_a_link_loses_its_secrets_alone_or_in_a_sentence(link):
    assert is_link(link)
    assert without_secrets(link) == LINKS[link]
    assert without_secrets(f'Is ({link}) like "{link}"? No.') == f'Is ({LINKS[link]}) like "{LINKS[link]}"? No.'
    assert name_of(link) == "B04.tif"


@pytest.mark.parametrize("path", ["/data/what? #1/me@home.tif", r"C:\https\a.tif", "/vsizip/a.zip/b.tif", "/vsis3.tif"])
def test_a_local_path_is_left_alone(path):
    assert not is_link(path)
    assert without_secrets(path) == path


def test_a_link_inside_another_source_is_found():
    assert is_link("/vsizip//vsicurl/https://example.org/a.zip/b.tif")
    assert without_secrets('NETCDF:"https://example.org/a.nc?SECRET":B04') == 'NETCDF:"https://example.org/a.nc":B04'
