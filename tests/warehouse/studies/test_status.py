from warehouse.studies import has_run, notice


def test_with_no_warehouse_the_notice_names_the_command(tmp_path):
    assert not has_run("pool", workspace=tmp_path)
    assert "`dzwp study pool`" in notice("pool", workspace=tmp_path)


def test_only_a_study_that_has_been_published_has_run(studied, published):
    assert has_run("pool", workspace=studied("pool"))
    assert not has_run("pool", workspace=published)
