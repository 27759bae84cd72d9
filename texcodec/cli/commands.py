"""One function for each command. Each returns the exit status."""

from argparse import Namespace
from collections import Counter
from pathlib import Path
from typing import Any

import texcodec
from texcodec.cli import describing, gpu, materials, scenes, transfer
from texcodec.cli.console import Console
from texcodec.cli.jobs import (
    Done,
    UsageError,
    destination,
    expanded,
    label,
    print_json,
    require_free_output,
    run_all,
    run_one,
)
from texcodec.errors import InputError
from texcodec.files.storage import STANDARD, naming, write_output
from texcodec.options import OPTIONS, checked
from texcodec.work import Progress


def _shared(args: Namespace, progress: Progress | None) -> dict[str, Any]:
    names = ("seed", "effort", "format_version", "threads", "limits")
    return {"progress": progress} | {name: getattr(args, name) for name in names if name in args}


def _encode_one(args: Namespace, name: str, progress: Progress | None) -> Done:
    settings = {"max_bytes": args.max_bytes, **_shared(args, progress)}
    if args.photo:
        image, output = transfer.image(args, name), destination(args, name, ".txc")
        data = texcodec.encode_photo(image, host=args.host or "avif", **settings)
        return transfer.save_stream(args, output, data)
    settings |= {"model": args.model, "max_distance": args.max_distance, **args.options}
    settings |= {"region": args.region, "mask": transfer.mask(args), "surface": args.surface}
    if args.material:
        return materials.encode_one(args, name, settings)
    if materials.is_download(name):
        raise InputError("this is a folder or a zip; give --material, or name an image")
    image, output = transfer.image(args, name), destination(args, name, ".txc")
    return transfer.save_stream(args, output, texcodec.encode(image, **settings))


def encode(args: Namespace, console: Console) -> int:
    try:
        args.options = checked(args.model, {name: getattr(args, name) for name in OPTIONS})
    except InputError as error:
        raise UsageError(error) from None
    if args.photo and (args.max_bytes is None or args.model != "auto" or args.region or args.mask):
        raise UsageError("--photo needs --max-bytes, and takes no --model, --region or --mask")
    if args.max_distance is not None and args.photo:
        raise UsageError("--max-distance is for textures and materials; give --max-bytes")
    if (args.host and not args.photo) or (args.normal and not args.material):
        raise UsageError("--host goes with --photo, and --normal with --material")
    require_free_output(args, [args.output] if args.output else args.inputs)
    if not args.material or all(map(materials.is_download, args.inputs)):
        return run_all(_encode_one, args, args.inputs, console)
    if len(args.inputs) == 1 and args.output is None:
        transfer.image(args, args.inputs[0])  # a path that is wrong is the likelier fault
    if args.output is None or len({Path(path).stem for path in args.inputs}) < len(args.inputs):
        raise UsageError("--material needs -o OUT.txc, and maps of different names")
    return run_one(_encode_one, args, args.output, console)


def _decode_one(args: Namespace, name: str, progress: Progress | None) -> str:
    data = transfer.stream(args, name)
    facts, settings = texcodec.info(data, limits=args.limits), _shared(args, None)
    del settings["progress"]
    start = None if args.start is None else transfer.image(args, args.start)
    decoder = texcodec.Decoder(
        data, size=args.size, scale=args.scale, tileable=args.tileable, start=start, **settings
    )
    remark = ""
    if facts.kind == "material":
        line = materials.decode_one(args, name, decoder, facts, progress)
    else:
        size = args.window[2:] if args.window else args.size or decoder.size
        wide = len(size) == 3 or facts.channels > 4
        extension = ".tif" if wide and not args.format else transfer.extension(args, STANDARD)
        output = destination(args, name, f".decoded{extension}", extension)
        if wanted := gpu.request(args, transfer.extension(args, output)):
            line = gpu.decode_one(args, output, wanted, decoder, facts.channels, progress)
        else:
            transfer.check_image(args, output, size, facts.channels, facts.dtype)
            pixels = decoder.decode(args.window, progress=progress)
            line = transfer.save_image(args, output, pixels, len(size) == 3)
            remark = transfer.remark_on_curve(args, output, facts)
    return f"{line} from {transfer.summary(facts)}{remark}"


def decode(args: Namespace, console: Console) -> int:
    for flag, value in {"--alpha-test": args.alpha_test, "--alpha": args.alpha}.items():
        if value is not None and not (args.mipmaps or args.blocks):
            raise UsageError(f"{flag} goes with --mipmaps or --blocks")
    if args.alpha_test and args.alpha == "data":
        raise UsageError("an alpha that is data has no test; leave --alpha-test out")
    if args.mipmaps or args.blocks:
        args.format = args.format or "ktx2"
    return run_all(_decode_one, args, args.inputs, console)


def pack(args: Namespace, console: Console) -> int:
    return run_all(scenes.pack_one, args, [args.scene], console)


def unpack(args: Namespace, console: Console) -> int:
    return run_one(scenes.unpack_one, args, args.scene, console)


def build(args: Namespace, console: Console) -> int:
    def tell(result: dict[str, Any]) -> None:
        if result["status"] == "failed":
            console.error(result["error"])
        for warning in result.get("warnings", ()):
            console.say(f"texcodec: {result['source']}: warning: {warning}")

    if args.output == STANDARD:
        raise UsageError("a build writes many files; name a folder with -o")
    transfer.trust_our_limits()
    settings = {key: getattr(args, key) for key in ("max_bytes", "root", "scheduler")}
    with console.listening(args.sources), console.progress(args.sources) as progress:
        settings |= _shared(args, progress)
        results = texcodec.build(args.sources, args.output, on_file=tell, **settings)
    if args.json:
        print_json(results)
    counts = Counter(result["status"] for result in results["files"])
    counts["removed"] = len(results["removed"])
    told = [f"{counts[key]} {key}" for key in ("failed", "removed") if counts[key]]
    size = sum(result["bytes"] or 0 for result in results["files"])
    line = ", ".join([f"{counts['built']} built", f"{counts['unchanged']} unchanged", *told])
    console.say(f"{args.output}: {line}; {size} bytes")
    return int(counts["failed"] > 0)


def page(args: Namespace, console: Console) -> int:
    from texcodec.files.page import page_of

    names, streams = expanded(args.streams), []
    for name in names:
        if scenes.is_scene(name):
            own = scenes.named_streams(args, name, len(names) > 1)
        else:
            own = [(Path(label(name)).name, transfer.stream(args, name))]
        for facts in (texcodec.info(data, limits=args.limits) for _, data in own):
            with naming(label(name)):
                if facts.kind == "detail":
                    raise InputError(
                        "a detail layer is no picture; add it to its base with add_detail"
                    )
                if not facts.portable:
                    raise InputError(
                        "only Python decodes this stream; "
                        "encode its source again with --model filters"
                    )
        streams += own
    output = destination(args, names[0], ".html")
    if Path(output).suffix.lower() == ".txc":
        raise UsageError(f"the page would replace the stream {output}; give -o OUT.html")
    write_output(output, html := page_of(streams))
    count = f"{len(streams)} stream{'s' * (len(streams) > 1)}"
    console.say(
        f"{'standard output' if output == STANDARD else output}: {len(html)} bytes, {count}"
    )
    return 0


def info(args: Namespace, console: Console) -> int:
    if scenes.is_scene(args.stream):
        write_output(STANDARD, scenes.described(args, args.stream))
        return 0
    data = transfer.stream(args, args.stream)
    with console.listening(args.stream), naming(label(args.stream)):
        write_output(STANDARD, describing.described(data, args.fields, args.json, args.limits))
    return 0


def compare(args: Namespace, console: Console) -> int:
    from texcodec.files.writing import side_by_side

    require_free_output(args, [args.sheet])
    images, warnings = [], []
    for name in (args.source, args.decoded):
        with console.listening(name) as heard:
            whole = materials.is_download(name)
            images.append(materials.lit(args, name) if whole else transfer.image(args, name))
        warnings += heard
    with naming(f"{args.source} and {args.decoded}"):
        score = texcodec.distance(*images, limits=args.limits)
    if args.sheet:
        transfer.save_image(args, args.sheet, side_by_side(images))
    if args.json:
        print_json(
            {
                "source": args.source,
                "decoded": args.decoded,
                "distance": score,
                "warnings": warnings,
            }
        )
    elif args.sheet == STANDARD:
        console.say(f"{score:.2f}")
    else:
        write_output(STANDARD, f"{score:.2f}\n")
    return 0


def _edit_one(args: Namespace, name: str, progress: Progress | None) -> str:
    source, settings = transfer.original(args, name), _shared(args, progress)
    data = None if args.stream is None else transfer.stream(args, args.stream)
    past = {"fill": "filled", "extend": "extended", "refine": "refined"}[args.command]
    output, (height, width, channels) = destination(args, name, f".{past}.png"), source.pixels.shape
    size = args.size if args.command == "extend" else (width, height)
    transfer.check_image(args, output, size, channels, source.pixels.dtype.name)
    if args.command == "extend":
        pixels = texcodec.extend(source, args.size, data=data, **settings)
    elif args.command == "fill":
        pixels = texcodec.fill(
            data, source, transfer.mask(args), tileable=args.tileable, **settings
        )
    else:
        assert data is not None
        pixels = texcodec.refine(data, source, mask=transfer.mask(args), **settings)
    return f"{transfer.save_edited(args, output, pixels, source)}, {past}"


def fill(args: Namespace, console: Console) -> int:
    return run_one(_edit_one, args, args.image, console)


extend = refine = fill


def _mix_pair(args: Namespace, name: str, progress: Progress | None) -> Done:
    a, b = (transfer.stream(args, path) for path in args.streams)
    settings = {key: getattr(args, key) for key in ("patchy", "max_bytes", "format_version")}
    data = texcodec.mix(a, b, args.weight, limits=args.limits, **settings)
    return transfer.save_stream(args, args.output, data)


def mix(args: Namespace, console: Console) -> int:
    return run_one(_mix_pair, args, " and ".join(args.streams), console)


def _blend_pair(args: Namespace, name: str, progress: Progress | None) -> str:
    import numpy as np

    (a, b), weights = (transfer.stream(args, path) for path in args.streams), transfer.mask(args)
    if weights is None:
        width, height = args.size or texcodec.info(a, limits=args.limits).size
        args.limits.check("output_pixels", width * height, f"an output of {width}x{height}")
        across = args.gradient == "horizontal"
        ramp = np.linspace(0, 1, width if across else height, dtype=np.float32)
        weights = np.broadcast_to(ramp if across else ramp[:, None], (height, width))
    pixels = texcodec.blend(a, b, weights, **_shared(args, progress))
    return transfer.save_image(args, args.output, pixels)


def blend(args: Namespace, console: Console) -> int:
    if args.mask and args.size:
        raise UsageError("the mask sets the size, so --size goes with --gradient only")
    return run_one(_blend_pair, args, " and ".join(args.streams), console)


def _sweep_folder(args: Namespace, name: str, progress: Progress | None) -> str:
    optional = "budgets", "codecs", "rivals_up_to"
    given = {key: value for key in optional if (value := getattr(args, key))}
    given |= {"metrics": args.metric, "material": args.material, "scheduler": args.scheduler}
    rows = texcodec.sweep(name, args.output, **given, **_shared(args, progress))
    failed = {row["file"]: row["note"] for row in rows if row["status"] == "failed"}
    for file, note in failed.items():
        Console(args.quiet).error(f"{file}: {note}")
    return f"{Path(args.output) / 'index.html'}: {len(rows)} results, {len(failed)} files failed"


def sweep(args: Namespace, console: Console) -> int:
    return run_one(_sweep_folder, args, args.folder, console)


def _warm_all(args: Namespace, name: str, progress: Progress | None) -> str:
    texcodec.warm(progress=progress)
    return "every loop is compiled"


def warm(args: Namespace, console: Console) -> int:
    return run_one(_warm_all, args, "warm", console)
