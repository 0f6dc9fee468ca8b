from emca.modelling import user_model


def test_the_digest_of_the_whole_model_is_current(monkeypatch):
    installed = user_model.UserModel.read(user_model.MODELS / "emca.mod")
    assert installed.is_thesis
    monkeypatch.delattr(user_model.UserModel, "read")
    assert user_model.UserModel.in_use(None) is None
