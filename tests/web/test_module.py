"""The ES module gives Python's pixels, under Node, in Chromium and in Firefox."""

import gzip
import io
import json
import shutil
import subprocess
from base64 import b64decode, b64encode

import numpy as np
import pytest
import readers
import synthetic
from browsing import WEB, need
from helpers import ROOT, opened, stream

import texcodec
from texcodec.files.arrays import rescaled, to_codes
from texcodec.material.ranges import in_unit_range
from texcodec.stream import container

CONFORMANCE = sorted(ROOT.glob("tests/conformance/format_3/*.txc"))


def node(*words, given=""):
    need(shutil.which("node"), "needs Node.js")
    done = subprocess.run(["node", *words], input=given, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


ANSWER_IN_A_PAGE = """async ([calls, files]) => (await import("./answers.js")).answers(
    calls, async (path) => Uint8Array.from(atob(files[path]), (letter) => letter.charCodeAt(0)),
)"""


@pytest.fixture(params=["node", "firefox"])
def answers(request):
    """Gives what `web/test/answers.js` says to each (path, options). Chromium has Node's engine."""
    if request.param == "node":
        return lambda *calls: node(WEB / "test/calls.js", given=json.dumps(calls, default=str))
    tab = request.getfixturevalue("firefox")
    tab.goto(f"{request.getfixturevalue('address')}/web/test/harness.html")

    def call(*calls):
        files = {str(path): b64encode(path.read_bytes()).decode() for path, _ in calls}
        return json.loads(tab.evaluate(ANSWER_IN_A_PAGE, [json.dumps(calls, default=str), files]))

    return call


@pytest.fixture(params=["chromium", "firefox"])
def page(request):
    """A tab of each browser."""
    return request.getfixturevalue("tab" if request.param == "chromium" else "firefox")


def codes_of(answer):
    return np.frombuffer(b64decode(answer["base64"]), f"<u{answer['bytes']}").reshape(
        answer["shape"]
    )


def assert_same(answer, expected, span=(0, 1)):
    codes = codes_of(answer)
    if expected.dtype.kind == "f":
        values = np.linspace(*span, 65536).astype(expected.dtype)[codes]
        # A code is 1/65535 of the span, so this allows only for the rounding of floats.
        np.testing.assert_allclose(values, np.atleast_3d(expected), 0, 2e-7 * np.abs(span).max())
    else:
        expected = expected * np.uint8(255) if expected.dtype == bool else expected
        np.testing.assert_array_equal(codes, np.atleast_3d(expected), strict=True)


def assert_decodes_as_python(answers, paths):
    """Compare every map at three sizes, and in a window."""
    calls = []
    for path in paths:
        width, height = texcodec.info(path.read_bytes()).size
        window = [width // 3, height // 4, (width + 1) // 2, (height + 2) // 3]
        views = [{"halvings": 0}, {"halvings": 1}, {"halvings": 3}, {"window": window}]
        calls += [(path, {"all": True, **view}) for view in views]
    for (path, view), maps in zip(calls, answers(*calls), strict=True):
        facts = texcodec.info(data := path.read_bytes())
        settings = {"scale": 2 ** -view.get("halvings", 0)}
        if "window" in view:
            settings = {"size": facts.size, "window": tuple(view["window"])}
        if facts.kind == "material":
            expected = texcodec.decode_material(data, **settings)
        else:
            expected = {"": texcodec.decode(data, **settings)}
        assert list(maps) == list(expected), (path.name, view)
        for name, pixels in expected.items():
            assert_same(maps[name], pixels, facts.spans.get(name, (0, 1)))


def test_conformance_streams_have_the_pixels_of_python(answers):
    assert len(CONFORMANCE) > 10
    assert_decodes_as_python(answers, CONFORMANCE)


@pytest.mark.parametrize("answers", ["node"], indirect=True)
def test_random_streams_have_the_pixels_of_python(answers, tmp_path):
    for seed in range(12):
        (tmp_path / f"texture_{seed}.txc").write_bytes(synthetic.texture(seed))
        (tmp_path / f"material_{seed}.txc").write_bytes(synthetic.material(seed))
    (tmp_path / "specks.txc").write_bytes(synthetic.specks(0, (333, 250)))
    assert_decodes_as_python(answers, sorted(tmp_path.iterdir()))


def surface_views(size):
    """Options for the module, of which a string is a bigint."""
    half = [(side + 1) // 2 for side in size]
    return [
        {"seed": 0, "window": [-37, -50, 90, 70]},
        {"seed": -1, "window": [2**53 - 9, f"{-(2**60)}n", 40, 30]},
        {"seed": f"{2**64 - 5}n", "window": [10**12, -9, 33, 21], "halvings": 2},
        {"seed": 3},
        {"seed": 3, "halvings": 1},
        {"size": [2 * size[0], size[1]]},
        {"seed": 4, "size": [3 * half[0], 2 * half[1]], "halvings": 1},
        {"seed": 4, "size": [2 * size[0], 3 * size[1]], "window": [1, 2, size[0], 2 * size[1]]},
        {"seed": 0, "size": size, "window": [0, 0, *half]},
        {"seed": 0},
    ]


@pytest.mark.filterwarnings("ignore:the pattern does not tile")
def test_surfaces_have_the_pixels_of_python(answers, site):
    paths = [site / f"{name}.txc" for name in ("texture", "tiling", "material")]
    paths += sorted(ROOT.glob("tests/conformance/format_4/*.txc"))
    calls = [
        (path, {"all": True, **view})
        for path in paths
        if (facts := texcodec.info(path.read_bytes())).endless
        for view in surface_views(facts.size)
    ]
    assert len(calls) >= 30
    for (path, view), maps in zip(calls, answers(*calls), strict=True):
        facts = texcodec.info(data := path.read_bytes())
        settings = {"scale": 2 ** -view.get("halvings", 0)}
        settings["seed"] = int(str(view.get("seed", 0)).rstrip("n"))
        for name in {"size", "window"} & view.keys():
            settings[name] = tuple(int(str(value).rstrip("n")) for value in view[name])
        if facts.kind == "material":
            expected = texcodec.decode_material(data, **settings)
        else:
            expected = {"": texcodec.decode(data, **settings)}
        assert list(maps) == list(expected), (path.name, view, maps)
        for name, pixels in expected.items():
            assert_same(maps[name], pixels, facts.spans.get(name, (0, 1)))


def test_a_surface_that_is_missing_or_misused_gets_an_error(answers, site):
    old, good = CONFORMANCE[0], site / "texture.txc"
    cases = [
        (old, {"seed": 1}, "no-surface", "encode the source again"),
        (old, {"seed": 0, "window": [0, 0, 4, 4]}, "no-surface", "--no-surface"),
        (old, {"atlas": True}, "no-surface", "encode the source again"),
        (good, {"size": [100, 64]}, "bad-argument", "multiples of 64x64"),
        (good, {"size": [64, 32], "halvings": 0}, "bad-argument", "multiples of 64x64"),
        (good, {"size": 128}, "bad-argument", "[width, height]"),
        (good, {"size": [128, 64], "window": [120, 0, 9, 9]}, "bad-view", "128x64"),
        (good, {"size": [2**16, 2**16]}, "too-large", "maxMemory"),
        (good, {"window": [-1, 0, 4, 4]}, "bad-argument", "a window's x"),
        (good, {"seed": 0.5}, "bad-argument", "seed"),
        (good, {"seed": 2**53}, "bad-argument", "bigint"),
        (good, {"seed": f"{2**64}n"}, "bad-argument", "64 bits"),
        (good, {"seed": 1, "halvings": 31}, "bad-view", "halvings"),
        (good, {"seed": 1, "even": True}, "bad-argument", "even"),
    ]
    *errors, plain, without, with_one = answers(
        *[case[:2] for case in cases],
        (old, {"seed": 0}),
        *[(p, {"info": True}) for p in (old, good)],
    )
    for (*_, code, words), error in zip(cases, errors, strict=True):
        assert error["code"] == code and words in error["message"], error
    assert "base64" in plain and (without["endless"], with_one["endless"]) == (False, True)


def test_one_map_or_all_channels_in_any_layout(answers, site):
    data = (path := site / "material.txc").read_bytes()
    rough = texcodec.decode_material(data)["rock_rough"]
    box = {"x": 3, "y": 5, "width": 20, "height": 9}
    stacked, named, numbered, rgba, wide, some = answers(
        (path, {}),
        (path, {"map": "rock_rough", "window": box, "worker": True}),
        (path, {"map": list(texcodec.info(data).roles).index("rock_rough")}),
        (path, {"map": "rock_rough", "rgba": True}),
        (path, {"map": "rock_rough", "bits": 16}),
        (path, {"all": True, "maps": ["rock_rough"]}),
    )
    assert_same(stacked, texcodec.decode(data))
    assert_same(named, rough[5:14, 3:23])
    assert_same(numbered, rough)
    assert_same(rgba, np.dstack([rough, rough, rough, np.full_like(rough, 255)]))
    assert np.abs(codes_of(wide)[..., 0] / 257 - rough).max() <= 0.5
    assert some == {"rock_rough": numbered}


def base_option(base):
    sides = {"height": base.shape[0], "width": base.shape[1]}
    return {"base": sides | {"samples": base.ravel().tolist()}, "bits": 8 * base.itemsize}


def test_a_detail_layer_gives_the_pixels_of_python_and_keeps_an_alpha(answers, tmp_path):
    calls, expected = [], []
    for seed in range(8):
        data, base = synthetic.detail(seed)
        base = np.dstack([base, base[::-1, :, : seed % 2]])
        (path := tmp_path / f"{seed}.txc").write_bytes(data)
        calls.append((path, base_option(base) | {"seed": seed}))
        expected.append(texcodec.add_detail(data, base, seed=seed))
    for answer, pixels in zip(answers(*calls), expected, strict=True):
        assert_same(answer, pixels)


def test_a_detail_layer_needs_its_own_call_and_base(answers, site, tmp_path):
    data, base = synthetic.detail(0, (20, 30))
    (path := tmp_path / "layer.txc").write_bytes(data)
    facts, decoded, other, cut, empty = answers(
        (path, {"info": True}),
        (path, {}),
        (site / "texture.txc", base_option(base)),
        (path, base_option(base[1:])),
        (path, base_option(base[..., :0])),
    )
    assert facts["kind"] == "detail" and decoded["code"] == other["code"] == "wrong-call"
    assert "20x29" in cut["message"] and "a base is" in empty["message"]


def test_info_has_the_size_and_the_maps(answers, site):
    facts = texcodec.info((site / "material.txc").read_bytes())
    material, texture = answers(
        *[(site / f"{n}.txc", {"info": True}) for n in ("material", "texture")]
    )
    assert (material["kind"], material["width"], material["height"]) == ("material", *facts.size)
    assert {map_["name"]: map_["role"] for map_ in material["maps"]} == facts.roles
    assert {(map_["type"], map_["bits"]) for map_ in material["maps"]} == {
        ("uint8", 8),
        ("uint16", 16),
    }
    assert (texture["kind"], texture["channels"], texture["wrapsY"]) == ("texture", 3, False)


def test_bad_input_gets_an_error_that_names_the_cause(answers, site, tmp_path):
    data = (good := site / "material.txc").read_bytes()
    for name, contents in {"empty": b"", "cut": data[:-9], "other": stream("hb")}.items():
        (tmp_path / name).write_bytes(contents)
    cases = [
        (tmp_path / "empty", {}, "not-a-stream", "texcodec"),
        (tmp_path / "cut", {"info": True}, "damaged", "damaged"),
        (tmp_path / "other", {}, "other-model", "--model filters"),
        (good, {"map": "rock"}, "bad-map", "its maps are rock_color"),
        (good, {"map": -1}, "bad-map", "no map -1"),
        (good, {"window": [60, 0, 8, 8]}, "bad-view", "window"),
        (good, {"window": [0, 0, 0, 0]}, "bad-argument", "width"),
        (good, {"window": [0, 0, 8]}, "bad-argument", "[x, y, width, height]"),
        (good, {"halvings": 2**32}, "bad-argument", "halvings"),
        (good, {"halvings": 0.5}, "bad-argument", "halvings"),
        (good, {"halving": 1}, "bad-argument", 'no option "halving"'),
        (good, {"maps": ["rock_rough"]}, "bad-argument", 'no option "maps"'),
        (good, {"all": True, "map": 0}, "bad-argument", 'no option "map"'),
        (good, {"atlas": True, "seed": 1}, "bad-argument", 'no option "seed"'),
        (good, {"bits": 12}, "bad-argument", "bits"),
        (good, {"rgba": True}, "bad-argument", "name a map"),
        (good, {"maxMemory": 20000}, "too-large", "maxMemory"),
    ]
    *errors, after = answers(*[case[:2] for case in cases], (good, {}))
    for (*_, code, words), error in zip(cases, errors, strict=True):
        assert error["code"] == code and words in error["message"], error
    assert_same(after, texcodec.decode(data))


def levels_of(answer):
    file = io.BytesIO(b"".join(map(b64decode, answer["levels"])))
    levels = readers.levels(file, answer["format"], answer["width"], answer["height"])
    assert len(levels) == len(answer["levels"]) and not file.read()
    return levels


def test_a_mip_chain_has_python_s_levels_in_every_format(answers):
    path = ROOT / "tests/conformance/format_3/filtered.txc"
    facts, maps = texcodec.info(data := path.read_bytes()), texcodec.decode_material(data)
    counts = {"rgba": 3, "bc7": 3, "bc5": 2, "bc4": 1, "astc": 3}
    calls = [
        (path, {"chain": True, "map": name, "format": kind, "alphaTest": 0})
        for name in maps
        for kind in counts
    ]
    for (_, options), answer in zip(calls, answers(*calls), strict=True):
        image, role = maps[name := options["map"]], facts.roles[name]
        if image.dtype.kind == "f":
            image = in_unit_range(image, role, facts.spans.get(name), facts.formats[name] == "exr")
        wanted = texcodec.mipmaps(rescaled(to_codes(image), 255), role, alpha_test=0)
        assert answer["format"] == options["format"]
        for got, level in zip(levels_of(answer), wanted, strict=True):
            count = counts[answer["format"]]
            miss = got[..., :count] - np.atleast_3d(level)[..., :count].astype(float)
            assert np.sqrt(np.mean(miss**2)) <= (1 if answer["format"] == "rgba" else 8), options


def test_a_mip_chain_takes_its_options(answers):
    path = ROOT / "tests/conformance/format_3/filters_alpha.txc"
    image = texcodec.decode(path.read_bytes(), scale=0.5)
    options = [{"alpha": "data", "flipY": True}, {"alphaTest": 0.7, "format": "bc7"}]
    options += [{"format": "bc1"}, {"alphaTest": 2}, {"map": "none"}, {"rgba": True}]
    flipped, tested, *refusals = answers(
        *((path, {"chain": True, "halvings": 1, **own}) for own in options)
    )
    for got, level in zip(
        levels_of(flipped), texcodec.mipmaps(image[::-1], alpha="data"), strict=True
    ):
        assert np.abs(got - level.astype(int)).max() <= 1
    share = np.mean(image[..., 3] >= 0.7 * 255)
    assert 0 < share < 1
    for alpha in (level[..., 3] for level in levels_of(tested)):
        assert np.mean(alpha >= 0.7 * 255) == pytest.approx(share, abs=0.501 / alpha.size)
    for refusal, word in zip(refusals, ["bc1", "alphaTest", "none", "rgba"], strict=True):
        assert word in refusal["message"]


def test_the_package_has_our_version_and_is_small():
    assert json.loads((WEB / "package.json").read_text())["version"] == texcodec.__version__
    assert '"resolved"' not in (WEB / "package-lock.json").read_text()
    assert len(gzip.compress((WEB / "dist/texcodec.js").read_bytes())) <= 68000


def test_the_benchmark_prints_milliseconds(site):
    assert node(WEB / "tools/benchmark.mjs", site / "texture.txc", "1") > 0


DECODE_IN_A_PAGE = """async (worker) => {
    const { decode, preload } = await import("/web/dist/texcodec.js");
    await preload({ worker });
    const bytes = await (await fetch("/texture.txc")).arrayBuffer();
    const { Instance } = WebAssembly;
    let here = false;
    WebAssembly.Instance = function (module) {
        const { exports } = new Instance(module);
        const decode = (...numbers) => { here = true; return exports.decode(...numbers); };
        return { exports: { ...exports, decode } };
    };
    const calls = [0, 1, 2, 0, 1, 2].map((halvings) => decode(bytes, { halvings, worker }));
    const cut = await decode(bytes.slice(0, 99), { worker }).catch((error) => error.code);
    return [(await Promise.all(calls)).map(({ data }) => [...data]), cut, here];
}"""


@pytest.mark.parametrize(
    ("worker", "policy", "on_the_main_thread"),
    [(False, "", True), (True, "", False), (True, "worker-src 'none'", True)],
)
def test_a_page_decodes_on_its_thread_or_in_workers(
    page, site, address, worker, policy, on_the_main_thread
):
    (site / "empty.html").write_text(
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">'
    )
    page.goto(f"{address}/empty.html")
    data = (site / "texture.txc").read_bytes()
    expected = [texcodec.decode(data, scale=scale).ravel().tolist() for scale in (1, 0.5, 0.25)]
    assert page.evaluate(DECODE_IN_A_PAGE, worker) == [expected * 2, "damaged", on_the_main_thread]


WINDOWS_IN_A_PAGE = """async (worker) => {
    const { decode } = await import("texcodec");
    const streams = await Promise.all(
        ["/texture.txc", "/tiling.txc"].map(async (url) => (await fetch(url)).arrayBuffer()),
    );
    const { Instance } = WebAssembly, { postMessage } = Worker.prototype, workers = new Set();
    let opened = 0;
    WebAssembly.Instance = function (module) {
        const { exports } = new Instance(module);
        const openSurface = (...numbers) => { opened++; return exports.openSurface(...numbers); };
        return { exports: { ...exports, openSurface } };
    };
    await Promise.all([0, 1].map(() => decode(streams[0], { worker })));
    Worker.prototype.postMessage = function (data) {
        workers.add(this);
        postMessage.call(this, data);
    };
    const windows = [];
    for (let step = 0; step < 6; step++) {
        const options = { seed: step, window: [-40n * BigInt(step), 7, 30, 20], worker };
        windows.push([...(await decode(streams[step % 2], options)).data]);
    }
    return [windows, opened, workers.size];
}"""


@pytest.mark.parametrize(("worker", "opened_here", "workers"), [(False, 2, 0), (True, 0, 1)])
def test_later_windows_find_their_surface_open(page, site, address, worker, opened_here, workers):
    page.goto(f"{address}/web/test/harness.html")
    streams = [(site / f"{name}.txc").read_bytes() for name in ("texture", "tiling")]
    expected = [
        texcodec.decode(streams[step % 2], seed=step, window=(-40 * step, 7, 30, 20))
        for step in range(6)
    ]
    windows = [pixels.ravel().tolist() for pixels in expected]
    assert page.evaluate(WINDOWS_IN_A_PAGE, worker) == [windows, opened_here, workers]


def test_a_users_own_worker_imports_the_module(page, site, address):
    (site / "worker.js").write_text("""
        import { decode } from "./web/dist/texcodec.js";
        postMessage([...(await decode(await (await fetch("texture.txc")).arrayBuffer())).data]);
    """)
    page.goto(f"{address}/web/test/harness.html")
    pixels = page.evaluate("""new Promise((resolve, reject) => Object.assign(
        new Worker("/worker.js", { type: "module" }),
        { onmessage: ({ data }) => resolve(data), onerror: reject },
    ))""")
    assert pixels == texcodec.decode((site / "texture.txc").read_bytes()).ravel().tolist()


IN_BANDS = """async ([url, window, count, failing]) => {
    Object.defineProperty(navigator, "hardwareConcurrency", { value: 3, configurable: true });
    const { decode } = await import("texcodec");
    const bytes = await (await fetch(url)).arrayBuffer();
    const [{ postMessage }, asked] = [Worker.prototype, []];
    Worker.prototype.postMessage = function (data, transfer) {
        asked.push([data.bands?.length ?? 1, data.isLeader ?? true]);
        postMessage.call(this, asked.length === failing ? null : data, transfer);
    };
    const calls = Array.from({ length: count }, () => decode(bytes, { window, worker: true }));
    const [{ value, reason }] = await Promise.allSettled(calls);
    Worker.prototype.postMessage = postMessage;
    if (reason) return reason.code;
    const { data } = await decode(bytes, { window });
    const same = data.every((sample, at) => sample === value.data[at]);
    return same && new Set(data.subarray(0, 9999)).size > 100 && asked;
}"""


def test_workers_share_the_rows_of_a_large_image_that_one_of_them_parses(page, site, address):
    (site / "large.txc").write_bytes(data := synthetic.texture(1, (2100, 1500), 1, "uint16"))
    header, (payload,) = opened(data).header, opened(data).parts
    (site / "cut.txc").write_bytes(container.pack(header, [payload[: len(payload) // 2]]))
    page.goto(f"{address}/web/test/harness.html")
    window, leader, other = [7, 99, 900, 601], [1, True], [1, False]
    assert page.evaluate(IN_BANDS, ["/large.txc", None, 1]) == [[2, True], [2, False], [2, False]]
    assert page.evaluate(IN_BANDS, ["/large.txc", window, 1]) == [leader, other]
    assert page.evaluate(IN_BANDS, ["/large.txc", window, 3]) == [leader] * 3
    assert page.evaluate(IN_BANDS, ["/cut.txc", window, 1]) == "damaged"
    # The others do not wait for a leader that has died.
    assert page.evaluate(IN_BANDS, ["/large.txc", window, 1, 1]) == [leader, other]
