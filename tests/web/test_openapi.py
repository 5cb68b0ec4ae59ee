from web.openapi import document
from web.table import all_routes


def test_every_route_is_described_once_and_no_two_structs_share_a_name():
    described = document()
    operations = [each for path in described["paths"].values() for each in path.values()]
    assert sorted(each["operationId"] for each in operations) == sorted(
        r.name for r in all_routes()
    )
    assert all(each["summary"] for each in operations)
    assert [name for name in described["components"]["schemas"] if "__" in name] == []
