// Bundles src/ into ../static: index.html, and assets named by their content so that they cache.
import { mkdir, readdir, readFile, rm, writeFile } from "node:fs/promises";
import { basename, join } from "node:path";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";

const STATIC = "../static";
const ASSETS = join(STATIC, "assets");

const { outputFiles } = await build({
  entryPoints: ["src/main.tsx", "src/icon.svg"],
  outdir: ASSETS,
  entryNames: "[name]-[hash]",
  chunkNames: "chunk-[hash]",
  loader: { ".woff2": "file", ".svg": "copy" },
  target: ["es2022", "safari16"],
  format: "esm",
  bundle: true,
  splitting: true,
  minify: true,
  write: false,
  logLevel: "warning",
});

const assets = new Map(outputFiles.map((file) => [basename(file.path), file.contents]));
for (const [name, contents] of [...assets]) {
  if (/\.(js|css)$/.test(name)) assets.set(`${name}.gz`, gzipSync(contents, { level: 9 }));
}

/** The address of an entry point's output: "main.js" gives "/assets/main-HASH.js". */
function address(_placeholder, stem, extension) {
  const isOutput = (name) => name.startsWith(`${stem}-`) && name.endsWith(`.${extension}`);
  return `/assets/${[...assets.keys()].find(isOutput)}`;
}

await mkdir(ASSETS, { recursive: true });
for (const [name, contents] of assets) await writeFile(join(ASSETS, name), contents);
const template = await readFile("src/index.html", "utf8");
await writeFile(join(STATIC, "index.html"), template.replace(/\/assets\/(\w+)\.(\w+)/g, address));
for (const name of await readdir(ASSETS)) {
  if (!assets.has(name)) await rm(join(ASSETS, name), { force: true });
}
