// Prints the tokens that VS Code's own engine finds in each text of a JSON list on standard input.
const fs = require("fs");
const path = require("path");
const manifest = path.resolve(process.argv[2], "package.json");
const load = require("module").createRequire(manifest);
const textmate = load("vscode-textmate");
const oniguruma = load("vscode-oniguruma");

async function main() {
  await oniguruma.loadWASM(fs.readFileSync(load.resolve("vscode-oniguruma/release/onig.wasm")));
  const { scopeName, path: file } = load(manifest).contributes.grammars[0];
  const onigLib = Promise.resolve(oniguruma);
  const registry = new textmate.Registry({ onigLib, loadGrammar: async () => load(`./${file}`) });
  const grammar = await registry.loadGrammar(scopeName);
  const tokensOf = (line) =>
    grammar
      .tokenizeLine(line, textmate.INITIAL)
      .tokens.map((each) => [line.slice(each.startIndex, each.endIndex), each.scopes[1] ?? null]);
  const texts = JSON.parse(fs.readFileSync(0, "utf8"));
  console.log(JSON.stringify(texts.map((text) => text.split("\n").flatMap(tokensOf))));
}

main();
