// Starts `verify lsp` when a model or a spec is opened.
const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = () => {
  const command = vscode.workspace.getConfiguration("verify").get("path");
  const documentSelector = [{ language: "verify" }, { language: "verify-spec" }];
  client = new LanguageClient("verify", "verify", { command, args: ["lsp"] }, { documentSelector });
  return client.start();
};

exports.deactivate = () => client?.stop();
