"use strict";

const problem = document.getElementById("problem");
const picture = document.getElementById("picture");
let shownUri;

window.addEventListener("message", ({ data }) => {
  if (data.svg !== undefined || data.uri !== shownUri) picture.innerHTML = data.svg ?? "";
  shownUri = data.uri;
  problem.textContent = data.problem ?? "";
  problem.hidden = data.problem === undefined;
  picture.classList.toggle("stale", !problem.hidden);
});

picture.addEventListener("click", () => picture.classList.toggle("fitted"));

acquireVsCodeApi().postMessage("ready");
