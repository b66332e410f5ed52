// Conveniences only: every page and form works without this file.
"use strict";

document.querySelector("form[data-send-at-once]")?.submit();

// A reload should not announce an old outcome again.
const address = new URL(location.href);
if (address.searchParams.has("notice")) {
  address.searchParams.delete("notice");
  history.replaceState(null, "", address);
}

for (const form of document.querySelectorAll("form[data-gated]")) {
  const gate = () => { form.querySelector("button").disabled = !form.checkValidity(); };
  form.addEventListener("input", gate);
  addEventListener("pageshow", gate);
  gate();
}

// A second click would be refused, and its banner would replace that of the first.
addEventListener("submit", (event) => {
  if (event.target.hasAttribute("aria-busy")) event.preventDefault();
  if (event.target.method === "post") event.target.setAttribute("aria-busy", "true");
});
const release = () => document.querySelectorAll("form[aria-busy]").forEach((form) => form.removeAttribute("aria-busy"));
addEventListener("pageshow", release);
addEventListener("input", release);

// Files may be dropped anywhere on a page that takes them.
const dropzone = document.querySelector("form.dropzone");
if (dropzone) {
  const chooser = dropzone.elements.file;
  chooser.addEventListener("change", () => chooser.files.length && dropzone.requestSubmit());
  addEventListener("dragover", (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    dropzone.classList.add("over");
  });
  addEventListener("dragleave", () => dropzone.classList.remove("over"));
  addEventListener("drop", (event) => {
    if (!event.dataTransfer.files.length) return;
    event.preventDefault();
    dropzone.classList.remove("over");
    const isFolder = (item) => item.webkitGetAsEntry()?.isDirectory;
    chooser.setCustomValidity([...event.dataTransfer.items].some(isFolder) ? "Zip the folder first, or use pdppctl import." : "");
    chooser.files = event.dataTransfer.files;
    dropzone.requestSubmit();
  });
  chooser.addEventListener("click", () => chooser.setCustomValidity(""));
}

// While something runs, replace the parts that changed, and leave the rest and
// whatever is being typed alone.
async function poll(pause) {
  if (!document.hidden) {
    const response = await fetch(address, { headers: { Accept: "text/html", "PDPP-Console-Poll": "1" } }).catch(() => null);
        showSilence(!response);
if (response && (response.redirected || response.status === 404)) return location.reload();
    if (response?.ok) {
      const fresh = new DOMParser().parseFromString(await response.text(), "text/html");
      for (const unused of fresh.querySelectorAll("noscript")) unused.remove();
      for (const part of document.querySelectorAll("[data-live]")) replace(part, fresh.getElementById(part.id));
      if (!fresh.body.hasAttribute("data-polling")) return fillAll();
    }
  }
  setTimeout(poll, pause, Math.min(pause * 1.25, 3000));
}

// A page that cannot reach the daemon must not go on saying that something runs.
function showSilence(silent) {
  const shown = document.getElementById("silence");
  if (!silent) return shown?.remove();
  if (shown) return;
  const banner = Object.assign(document.createElement("div"), { id: "silence", className: "banner caution", role: "alert" });
  banner.append(Object.assign(document.createElement("p"), {
    textContent: "The daemon is not answering, so what was running has probably stopped. What it had stored is kept. " +
      "Run “pdppctl console” to start it again, and this page or the connection’s will say how to finish.",
  }));
  document.getElementById("main").prepend(banner);
  for (const badge of document.querySelectorAll("[data-live] .badge.busy")) Object.assign(badge, { className: "badge caution", textContent: "No answer" });
}

function replace(part, fresh) {
  if (!fresh || fresh.isEqualNode(part)) return;
  const controls = (root) => [...root.querySelectorAll("a, button")];
  const focused = part.contains(document.activeElement) ? document.activeElement.textContent : null;
  part.replaceWith(fresh);
  controls(fresh).find((control) => control.textContent === focused)?.focus({ preventScroll: true });
}

if (document.body.hasAttribute("data-polling")) setTimeout(poll, 300, 400);

// A slash goes to the search box, a letter follows the link that names it, and the arrow keys step through its results.
addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  const box = document.getElementById("q");
  if (event.key === "/" && box && !event.target.matches("input, select, textarea")) {
    event.preventDefault();
    box.select();
    box.focus();
  }
  if (!event.target.matches("input, select, textarea")) {
    [...document.querySelectorAll("a[aria-keyshortcuts]")].find((link) => link.getAttribute("aria-keyshortcuts") === event.key)?.click();
  }
  const stops = [box, ...document.querySelectorAll(".results a")];
  const at = event.target === document.body ? 0 : stops.indexOf(event.target);
  const next = at >= 0 && stops.length > 1 && stops[at + { ArrowDown: 1, ArrowUp: -1 }[event.key]];
  if (next) {
    event.preventDefault();
    next.focus();
  }
});

// A part that is slow to make comes after the page. If that fails, its link remains.
async function fill(link) {
  const label = link.textContent;
  link.textContent = "Counting…";
  const response = await fetch(link.href, { headers: { Accept: "text/html" } }).catch(() => null);
  link.textContent = label;
  if (!response?.ok) return;
  const fresh = new DOMParser().parseFromString(await response.text(), "text/html");
  replace(document.getElementById(link.dataset.fill), fresh.getElementById(link.dataset.fill));
}
const fillAll = () => document.querySelectorAll("a[data-fill]").forEach(fill);
fillAll();
