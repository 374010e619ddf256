import { execFile } from "node:child_process";
import { promisify } from "node:util";

import * as vscode from "vscode";
import { LanguageClient, type Middleware } from "vscode-languageclient/node";

/** A program that takes longer to print its version is not `efsm`. */
const PROBE_TIMEOUT_MS = 10_000;

/** `efsm lsp`, and the client that talks to it. */
export class Server {
  private client: LanguageClient | undefined;
  private readonly outputChannel = vscode.window.createOutputChannel("EFSM");
  /** Restarts take turns, so that there is never more than one server. */
  private lastRestart = Promise.resolve();

  constructor(private readonly showDiagram: (document: vscode.TextDocument) => void) {}

  restart(): Promise<void> {
    const restart = async (): Promise<void> => {
      await this.stop();
      await this.start();
    };
    this.lastRestart = this.lastRestart.then(restart, restart);
    return this.lastRestart;
  }

  async stop(): Promise<void> {
    const client = this.client;
    this.client = undefined;
    if (client?.isRunning()) await client.dispose();
  }

  /** The machine as SVG, or null while the document has errors. */
  async diagram(document: vscode.TextDocument): Promise<string | null> {
    if (!this.client) throw new Error("The language server is not running.");
    const textDocument = this.client.code2ProtocolConverter.asTextDocumentIdentifier(document);
    const reply = await this.client.sendRequest<{ svg: string } | null>("efsm/diagram", {
      textDocument,
    });
    return reply?.svg ?? null;
  }

  private async start(): Promise<void> {
    const command = vscode.workspace.getConfiguration("efsm").get("path", "efsm");
    try {
      await promisify(execFile)(command, ["--version"], { timeout: PROBE_TIMEOUT_MS });
    } catch (cause) {
      this.outputChannel.appendLine(String(cause));
      void offerSetting(command);
      return;
    }
    this.client = new LanguageClient(
      "efsm",
      "EFSM",
      { command, args: ["lsp"] },
      {
        documentSelector: [{ language: "efsm" }],
        outputChannel: this.outputChannel,
        middleware: this.middleware(),
      },
    );
    await this.client.start();
  }

  /** The server would open the diagram in another program, where it cannot follow the edits. */
  private middleware(): Middleware {
    return {
      executeCommand: async (command, args, next): Promise<unknown> => {
        if (command !== "efsm.showDiagram") return next(command, args);
        const uri = vscode.Uri.parse(String(args[0]));
        this.showDiagram(await vscode.workspace.openTextDocument(uri));
        return null;
      },
    };
  }
}

async function offerSetting(command: string): Promise<void> {
  const message = `Cannot run "${command}". Install efsm, or set efsm.path to where it is.`;
  if (await vscode.window.showErrorMessage(message, "Open Setting")) {
    await vscode.commands.executeCommand("workbench.action.openSettings", "efsm.path");
  }
}
