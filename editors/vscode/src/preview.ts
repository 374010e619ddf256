import { posix } from "node:path";

import * as vscode from "vscode";

/** Long enough to skip the pictures between keystrokes, short enough to feel live. */
const REFRESH_DELAY_MS = 200;

type Draw = (document: vscode.TextDocument) => Promise<string | null>;

/** What media/preview.js is told. Without `svg`, it keeps the picture that it has of `uri`. */
interface Update {
  uri: string;
  svg?: string;
  problem?: string;
}

/** A panel that shows the machine in the active editor, and follows its edits. */
export class Preview implements vscode.Disposable {
  private shown: { panel: vscode.WebviewPanel; document: vscode.TextDocument } | undefined;
  private timer: NodeJS.Timeout | undefined;
  private latestRequest = 0;
  private readonly listeners = vscode.Disposable.from(
    vscode.workspace.onDidChangeTextDocument(({ document }) => {
      if (document === this.shown?.document) this.refreshSoon();
    }),
    vscode.window.onDidChangeActiveTextEditor((editor) => {
      if (this.shown && editor?.document.languageId === "efsm") {
        this.show(this.shown.panel, editor.document);
      }
    }),
  );

  constructor(
    private readonly extensionUri: vscode.Uri,
    private readonly draw: Draw,
  ) {}

  open(document: vscode.TextDocument): void {
    this.shown?.panel.reveal(undefined, true);
    this.show(this.shown?.panel ?? this.createPanel(), document);
  }

  refreshSoon(): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => void this.refresh(), REFRESH_DELAY_MS);
  }

  dispose(): void {
    clearTimeout(this.timer);
    this.listeners.dispose();
    this.shown?.panel.dispose();
  }

  private show(panel: vscode.WebviewPanel, document: vscode.TextDocument): void {
    this.shown = { panel, document };
    panel.title = `Diagram of ${posix.basename(document.uri.path)}`;
    this.refreshSoon();
  }

  private async refresh(): Promise<void> {
    const document = this.shown?.document;
    // The server has forgotten a closed document, so its last picture stays.
    if (!document || document.isClosed) return;
    const request = ++this.latestRequest;
    const update = await this.updateFor(document);
    if (request === this.latestRequest) await this.shown?.panel.webview.postMessage(update);
  }

  private async updateFor(document: vscode.TextDocument): Promise<Update> {
    const uri = document.uri.toString();
    try {
      const svg = await this.draw(document);
      return svg === null ? { uri, problem: "The file has errors." } : { uri, svg };
    } catch (cause) {
      return { uri, problem: cause instanceof Error ? cause.message : String(cause) };
    }
  }

  private createPanel(): vscode.WebviewPanel {
    const media = vscode.Uri.joinPath(this.extensionUri, "media");
    const panel = vscode.window.createWebviewPanel(
      "efsm.preview",
      "Diagram",
      { viewColumn: vscode.ViewColumn.Beside, preserveFocus: true },
      { enableScripts: true, localResourceRoots: [media], retainContextWhenHidden: true },
    );
    panel.webview.html = page(panel.webview, media);
    // The page's only message says that it is ready to listen.
    panel.webview.onDidReceiveMessage(() => void this.refresh());
    panel.onDidDispose(() => {
      this.shown = undefined;
    });
    return panel;
  }
}

function page(webview: vscode.Webview, media: vscode.Uri): string {
  const address = (name: string): string =>
    webview.asWebviewUri(vscode.Uri.joinPath(media, name)).toString();
  const own = webview.cspSource;
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; script-src ${own}; style-src ${own} 'unsafe-inline'">
<link rel="stylesheet" href="${address("preview.css")}">
</head>
<body>
<p id="problem" role="status" hidden></p>
<div id="picture" class="fitted"></div>
<script src="${address("preview.js")}"></script>
</body>
</html>`;
}
