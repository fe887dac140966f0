import pickle
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import awkward as ak
import numpy as np
import pytest
import uproot
from table_files import nanoaod, notes, write_parquet, write_rntuple, write_tree

import invcount
from invcount import InputError
from invcount.readers.common import binary
from invcount.readers.common.schema import origin_of
from invcount.readers.common.source import ReadOptions
from invcount.readers.inputs import open_source
from invcount.readers.tables import arrays, baskets, parquet, root

DELPHES = {
    "Muon.PT": [[40.0], [], [30.0, 20.0]],
    "Muon.Eta": [[1.5], [], [0.0, 1.0]],
    "Muon.Phi": [[0.0], [], [1.0, 2.0]],
    "Muon.T": [[900.0], [], [900.0, 900.0]],
    "Jet.PT": [[50.0, 40.0, 30.0, 25.0], [], [60.0]],
    "Jet.Eta": [[0.0, 1.0, 2.0, -1.0], [], [0.0]],
    "Jet.Phi": [[0.0, 1.0, 2.0, -1.0], [], [0.0]],
    "Jet.Mass": [[5.0, 4.0, -0.004, 1.0], [], [6.0]],
    "Jet.BTag": [[1, 2, 7, 0], [], [6]],
    "Jet.TauTag": [[0, 0, 0, 1], [], [0]],
    "MissingET.MET": [[40.0], [10.0], [20.0]],
    "MissingET.Phi": [[2.0], [0.0], [1.0]],
    "GenMissingET.MET": [[1.0], [1.0], [1.0]],
    "GenMissingET.Phi": [[1.0], [1.0], [1.0]],
    "Event.Weight": [[2.0], [-1.0], [0.5]],
    # A bare `arrays()` stumbles on branches that we do not need.
    "Jet.fBits": ["not", "a", "number"],
}
CONTAINERS = {
    "ttree": lambda path, columns: write_tree(path, columns, basket=7),
    "rntuple": write_rntuple,
    "parquet": lambda path, columns: write_parquet(path, columns, row_group_size=25),
    "array": lambda path, columns: ak.zip(columns, depth_limit=1),
}


@pytest.fixture(params=CONTAINERS)
def store(request, tmp_path):
    return partial(CONTAINERS[request.param], tmp_path / "events.dat")


def test_delphes_has_a_met_list_of_one_a_tag_mask_and_no_lepton_mass(store):
    events = invcount.read(store(DELPHES))
    assert origin_of(events).format == "delphes"
    assert events.met.pt.tolist() == [40, 10, 20]
    assert events.b.pt.tolist() == [[50, 30], [], []]
    assert events.tau.pt.tolist() == [[25], [], []]
    assert events.mu.mass.tolist() == [[0], [], [0, 0]]
    assert events.j.mass[0, 2] == 0
    assert events.weight.tolist() == [2, -1, 0.5]
    assert invcount.mt(events.mu[:1, 0], events.met[:1])[0] == pytest.approx(67.3177, abs=1e-4)


def test_another_delphes_working_point_is_a_mask(tmp_path):
    path = write_tree(tmp_path / "d.root", DELPHES, "Delphes")
    events = invcount.read(path, column={"j.btag": "Jet.BTag&2"})
    assert events.b.pt.tolist() == [[40, 30], [], [60]]


def test_only_the_needed_leaves_are_read(tmp_path, monkeypatch):
    path = write_tree(tmp_path / "d.root", DELPHES, "Delphes")
    read, basket = [], uproot.models.TBasket.Model_TBasket

    def noting(self, *arguments, decompress=basket.read_members):
        read.append(self.parent.name)
        decompress(self, *arguments)

    def noting_ours(branch, wanted, decompress=baskets._baskets):
        read.extend(branch.name for _ in wanted)
        return decompress(branch, wanted)

    monkeypatch.setattr(basket, "read_members", noting)
    monkeypatch.setattr(baskets, "_baskets", noting_ours)
    list(open_source(path, ReadOptions(kinds=frozenset({"mu"}))).chunks())
    assert sorted(read) == [
        *("Event.Weight", "MissingET.MET", "MissingET.Phi"),
        *("Muon.Eta", "Muon.PT", "Muon.Phi"),
    ]


def test_nanoaod_is_the_same_from_every_container(store):
    columns = nanoaod()
    events = invcount.read(store(columns))
    for kind, name in (("mu", "Muon"), ("j", "Jet")):
        for field in ("pt", "eta", "phi", "mass"):
            assert events[kind, field].tolist() == columns[f"{name}_{field}"].tolist()
    assert events.met.phi.tolist() == columns["MET_phi"].tolist()
    assert events.weight.tolist() == columns["genWeight"].tolist()


def test_nested_records_are_read_from_every_container(store):
    columns = nanoaod()
    muons = ak.zip({field: columns[f"Muon_{field}"] for field in ("pt", "eta", "phi")})
    met = ak.zip({"pt": columns["MET_pt"], "phi": columns["MET_phi"]})
    events = invcount.read(store({"Muon": muons, "MET": met}))
    assert events.mu.eta.tolist() == muons.eta.tolist()
    assert events.met.pt.tolist() == met.pt.tolist()


@pytest.mark.parametrize(("start", "stop"), [(0, None), (13, 51), (25, 26), (59, 99), (60, None)])
def test_a_pickled_source_reads_any_range_in_bounded_chunks(store, start, stop, monkeypatch):
    for module in (root, parquet, arrays):
        monkeypatch.setattr(module, "BATCH_EVENTS", 10)
    columns = nanoaod()
    source = pickle.loads(pickle.dumps(open_source(store(columns), ReadOptions())))
    chunks = list(source.chunks(start, stop))
    assert source.entries == 60
    assert max(map(len, chunks)) < 20
    assert ak.concatenate(chunks).mu.pt.tolist() == columns["Muon_pt"][start:stop].tolist()


@pytest.mark.parametrize("write", [write_tree, write_rntuple, write_parquet])
def test_one_huge_block_is_not_shared_out_in_ranges(tmp_path, write, monkeypatch):
    monkeypatch.setattr(binary, "LARGEST_BLOCK_EVENTS", 30)
    source = open_source(write(tmp_path / "huge", nanoaod()), ReadOptions())
    assert source.entries is None
    assert sum(map(len, source.chunks(5))) == 55


def test_nanoaod_v15_takes_pfmet_and_says_so(tmp_path):
    columns = {**nanoaod(met="PFMET"), "PuppiMET_pt": np.ones(60), "PuppiMET_phi": np.zeros(60)}
    path = write_tree(tmp_path / "v15.root", columns)
    events = invcount.read(path)
    assert events.met.pt.tolist() == columns["PFMET_pt"].tolist()
    assert "from PFMET_pt and PFMET_phi" in notes(events)
    puppi = invcount.read(path, column={"met.pt": "PuppiMET_pt"})
    assert (puppi.met.pt[0], puppi.met.phi[0]) == (1, 0)


def test_no_met_lists_what_was_looked_for_and_never_offers_the_truth(tmp_path):
    columns = {**nanoaod(met="PuppiMET"), "GenMET_pt": np.ones(60), "GenMET_phi": np.ones(60)}
    events = invcount.read(write_tree(tmp_path / "run7.root", columns))
    error = origin_of(events).no_met
    assert "run7.root has no missing momentum. Looked for MissingET.MET, MET_pt, PFMET_pt" in error
    assert "--column met.pt=PuppiMET_pt --column met.phi=PuppiMET_phi" in error
    assert "GenMET" not in error
    assert np.all(np.isnan(events.met.pt))
    assert ak.sum(ak.num(events.mu)) == ak.count(columns["Muon_pt"])


def test_physlite_is_in_mev_with_linked_tags_and_no_final_met(tmp_path):
    def container(name, **variables):
        return {f"{name}AuxDyn.{variable}": values for variable, values in variables.items()}

    columns = {
        **container("AnalysisMuons", pt=[[40e3], [30e3]], eta=[[0.0], [0.0]], phi=[[0.0], [3.0]]),
        **container("AnalysisJets", pt=[[41e3, 5e4], [6e4]], m=[[1e3, 5e3], [6e3]]),
        **container("AnalysisJets", eta=[[0.0, 1.0], [0.0]], phi=[[0.0, 2.0], [0.0]]),
        "AnalysisJetsAuxDyn.btaggingLink.m_persIndex": [[0, 2], [1]],
        **container(
            "BTagging_AntiKt4EMPFlow",
            DL1dv01_pb=[[0.1, 0.1, 0.98], [0.98, 0.1]],
            DL1dv01_pc=[[0.1, 0.1, 0.01], [0.01, 0.1]],
            DL1dv01_pu=[[0.8, 0.8, 0.01], [0.01, 0.8]],
        ),
        **container("MET_Core_AnalysisMET", mpx=[[1e3], [1e3]], mpy=[[1e3], [1e3]]),
        **container("EventInfo", mcEventWeights=[[2.0, 9.0], [3.0, 9.0]]),
    }
    events = invcount.read(write_tree(tmp_path / "lite.root", columns, "CollectionTree"))
    assert events.mu.pt.tolist() == [[40], [30]]
    assert events.j.mass.tolist() == [[5], [6]]
    assert events.b.pt.tolist() == [[50], []]
    assert events.weight.tolist() == [2, 3]
    assert "MET_Core" in origin_of(events).no_met
    assert np.all(np.isnan(events.met.pt))


def test_trees_with_no_entries_or_no_branches_give_no_events(tmp_path):
    columns = nanoaod()
    write_tree(tmp_path / "a.root", {name: values[:0] for name, values in columns.items()})
    with uproot.recreate(tmp_path / "b.root") as file:
        # ROOT writes such trees, but uproot has to be talked into it.
        tree = file.mktree("Events", {"x": float})._cascading
        tree._branch_data.clear()
        tree.write_anew(file.file.sink)
    assert uproot.open(tmp_path / "b.root")["Events"].keys() == []
    write_tree(tmp_path / "c.root", columns)
    for name in ("a.root", "b.root"):
        chunks = open_source(str(tmp_path / name), ReadOptions()).chunks()
        assert [len(chunk) for chunk in chunks] == [0]
    events = invcount.read(tmp_path / "*.root")
    assert events.mu.pt.tolist() == columns["Muon_pt"].tolist()
    assert origin_of(events).format == "nanoaod"


def test_our_simulation_has_a_level_and_a_history(tmp_path):
    columns = nanoaod()
    for name in ("Muon", "Jet"):
        columns[f"{name}_lineage"] = ak.ones_like(columns[f"{name}_pt"], dtype=int) * (2**55 + 1)
    columns["Jet_btag"] = columns["Jet_pt"] > 50
    events = invcount.read(write_tree(tmp_path / "s.root", columns, title=root.PARTON_LEVEL_TITLE))
    assert (origin_of(events).level, origin_of(events).has_history) == ("parton", True)
    assert set(ak.flatten(events.mu.lineage).tolist()) == {2**55 + 1}
    assert events.b.pt.tolist() == columns["Jet_pt"][columns["Jet_btag"]].tolist()
    assert origin_of(invcount.read(write_tree(tmp_path / "s.root", columns))).level == "detector"


def test_several_trees_need_a_choice(tmp_path):
    path = tmp_path / "two.root"
    with uproot.recreate(path) as file:
        for name, pt in (("signal", 1.0), ("folder/control", 2.0)):
            file.mktree(name, {"pt": float, "phi": float}).extend({"pt": [pt], "phi": [0.0]})
    with pytest.raises(InputError, match=r"several trees: signal, folder/control.*two.root:signal"):
        invcount.read(path)
    with pytest.raises(InputError, match=r"no tree named 'sig'\. It has signal"):
        invcount.read(f"{path}:sig")
    events = invcount.read([f"{path}:folder/control", f"{path}:signal"])
    assert events.unnamed.pt.tolist() == [[2], [1]]


def test_a_file_written_again_is_read_again(tmp_path):
    for size in (5, 9):
        assert len(invcount.read(write_tree(tmp_path / "a.root", nanoaod(size)))) == size


@pytest.mark.parametrize("container", ["ttree", "rntuple", "parquet"])
def test_a_cut_file_is_refused_by_name(tmp_path, container):
    path = Path(CONTAINERS[container](tmp_path / "cut.dat", nanoaod()))
    whole = path.read_bytes()
    for size in (0, 3, 6, 50, 300, len(whole) // 3, len(whole) // 2):
        path.write_bytes(whole[:size])
        with pytest.raises(InputError, match=r"cut\.dat"):
            invcount.read(path)


@pytest.mark.parametrize("container", ["ttree", "rntuple", "parquet"])
def test_damage_gives_our_error_or_a_whole_read(tmp_path, container):
    path = Path(CONTAINERS[container](tmp_path / "bad.dat", nanoaod(20)))
    whole, errors = path.read_bytes(), []
    for at in np.linspace(8, len(whole) - 60, 20, dtype=int):
        path.write_bytes(whole[:at] + bytes(50) + whole[at + 50 :])
        try:
            assert len(invcount.read(path)) == 20
        except InputError as error:
            errors.append(str(error))
    assert errors
    assert all("bad.dat" in error for error in errors)


class _Ranges(SimpleHTTPRequestHandler):
    """Serves byte ranges, as storage servers do."""

    def do_GET(self):
        path = Path(self.translate_path(self.path))
        if "Range" not in self.headers or not path.is_file():
            return super().do_GET()
        first, last = map(int, self.headers["Range"].removeprefix("bytes=").split("-"))
        whole = path.read_bytes()
        part = whole[first : last + 1]
        self.send_response(206)
        self.send_header("Content-Range", f"bytes {first}-{first + len(part) - 1}/{len(whole)}")
        self.send_header("Content-Length", str(len(part)))
        self.end_headers()
        return self.wfile.write(part)

    def log_message(self, *_):
        pass


def test_urls_are_read_like_paths(tmp_path):
    columns = nanoaod()
    write_tree(tmp_path / "a.root", columns)
    write_parquet(tmp_path / "a.parquet", columns)
    (tmp_path / "a.csv").write_text("pt,eta,phi\n40,0,0\n")
    with HTTPServer(("127.0.0.1", 0), partial(_Ranges, directory=tmp_path)) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}"
        try:
            for name in ("a.root", "a.root:Events", "a.parquet"):
                assert invcount.read(f"{url}/{name}").mu.pt.tolist() == columns["Muon_pt"].tolist()
            assert invcount.read(f"{url}/a.csv").unnamed.pt.tolist() == [[40]]
            assert len(invcount.read(f"{url}/*.root")) == 60
            with pytest.raises(InputError, match=r"b\.root does not exist"):
                invcount.read(f"{url}/b.root")
        finally:
            server.shutdown()
