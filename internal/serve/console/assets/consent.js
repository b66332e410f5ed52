// Conveniences only: without this file a button updates the preview, and the waiting page reloads.
"use strict";

const following = document.querySelector("[data-follow]");
const consent = document.getElementById("consent");
let deciding = false;

// Go on once the request has been decided elsewhere.
async function follow() {
  const { follow: address, as } = following.dataset;
  const response = await fetch(address, { headers: { "PDPP-Console-Poll": as } }).catch(() => null);
  if (deciding) return;
  if (response?.status === 205) return location.replace(address);
  setTimeout(follow, 700);
}
if (following) setTimeout(follow, 700);

// Approve is off from a change until the terms on the screen are those of the picker.
let reviewing;
async function review() {
  reviewing?.abort();
  const { signal } = reviewing = new AbortController();
  const approve = document.getElementById("approve");
  approve.disabled = true;
  document.getElementById("terms").setAttribute("aria-busy", "true");
  const body = new URLSearchParams(new FormData(consent));
  const text = await fetch(consent.action, { method: "POST", headers: { Accept: "text/html" }, body, signal })
    .then((response) => response.ok ? response.text() : "").catch(() => "");
  if (signal.aborted) return;
  const fresh = new DOMParser().parseFromString(text, "text/html").getElementById("terms");
  if (!fresh) return consent.submit(); // the whole page then says what is wrong
  document.getElementById("terms").replaceWith(fresh);
  approve.disabled = fresh.hasAttribute("data-incomplete");
}
consent?.addEventListener("change", review);

// Back and reload put the ticks back as they were left, a moment after the page shows, and tell no script.
const isChanged = (control) => control.options ? control.selectedIndex !== Math.max([...control.options].findLastIndex((option) => option.defaultSelected), 0)
  : control.type === "checkbox" ? control.checked !== control.defaultChecked
  : control.type === "date" && control.value !== control.defaultValue;
addEventListener("pageshow", (event) => setTimeout(() => {
  if (consent && (event.persisted || [...consent.elements].some(isChanged))) review();
}));

// "All" passes over a stream's original, which is granted only by its own tick.
for (const button of document.querySelectorAll("button[data-tick]")) {
  button.parentElement.hidden = false;
  button.addEventListener("click", () => {
    const all = button.dataset.tick === "all";
    for (const box of button.closest("details").querySelectorAll(".ticks [type=checkbox]:enabled")) {
      if (!all || !box.hasAttribute("data-original")) box.checked = all;
    }
    review();
  });
}
consent?.addEventListener("submit", () => { deciding = true; reviewing?.abort(); });
