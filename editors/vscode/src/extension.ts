import * as vscode from "vscode";

import { Preview } from "./preview";
import { Server } from "./server";

let running: Server | undefined;

export async function activate(context: vscode.ExtensionContext): Promise<void> {
  const preview = new Preview(context.extensionUri, (document) => server.diagram(document));
  const server: Server = new Server((document) => {
    preview.open(document);
  });
  const restart = async (): Promise<void> => {
    await server.restart();
    preview.refreshSoon();
  };
  running = server;
  context.subscriptions.push(
    preview,
    vscode.commands.registerCommand("efsm.restartServer", restart),
    vscode.commands.registerTextEditorCommand("efsm.openPreview", (editor) => {
      preview.open(editor.document);
    }),
    vscode.workspace.onDidChangeConfiguration(async (change) => {
      if (change.affectsConfiguration("efsm.path")) await restart();
    }),
  );
  await restart();
}

export async function deactivate(): Promise<void> {
  await running?.stop();
}
