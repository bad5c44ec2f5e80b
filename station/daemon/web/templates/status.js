// Renews the page in place, and says so when it cannot: a frozen "OK" would be worse than no page.
// Only what differs is changed, so the focus, a selection, what is unfolded and each panel's scroll all stay.
const RENEW_MS = 15000;

const keyOf = (node) => node.id || node.dataset?.key || "";

function patchText(node, text) {
  const old = node.data, most = Math.min(old.length, text.length);
  let head = 0, tail = 0;
  while (head < most && old[head] === text[head]) head++;
  while (tail < most - head && old.at(-1 - tail) === text.at(-1 - tail)) tail++;
  node.replaceData(head, old.length - head - tail, text.slice(head, text.length - tail));
}

// The first node from `start` on that can become `wanted`. One without a key is not looked for beyond one with a key.
function counterpart(start, wanted) {
  for (let node = start; node; node = node.nextSibling) {
    if (node.nodeName === wanted.nodeName && keyOf(node) === keyOf(wanted)) return node;
    if (keyOf(node) && !keyOf(wanted)) break;
  }
  return null;
}

function patch(node, fresh) {
  if (node.isEqualNode(fresh)) return;
  if (node.nodeType !== Node.ELEMENT_NODE) return patchText(node, fresh.data);
  for (const name of new Set([...node.getAttributeNames(), ...fresh.getAttributeNames()])) {
    const value = fresh.getAttribute(name);
    if (name === "open" || value === node.getAttribute(name)) continue;
    if (value === null) node.removeAttribute(name);
    else node.setAttribute(name, value);
  }
  const keys = new Set([...fresh.children].map(keyOf));
  for (const child of [...node.children]) if (keyOf(child) && !keys.has(keyOf(child))) child.remove();
  let next = node.firstChild;
  const dropUpTo = (end) => {
    while (next !== end) {
      const gone = next;
      next = next.nextSibling;
      gone.remove();
    }
  };
  for (const wanted of [...fresh.childNodes]) {
    const found = counterpart(next, wanted);
    if (found) {
      dropUpTo(found);
      next = found.nextSibling;
      patch(found, wanted);
    } else node.insertBefore(wanted, next);
  }
  dropUpTo(null);
}

async function renew() {
  const offline = document.getElementById("offline"), asked = location.href;
  try {
    const reply = await fetch(asked, { signal: AbortSignal.timeout(RENEW_MS) });
    if (!reply.ok) throw new Error(reply.statusText);
    const page = new DOMParser().parseFromString(await reply.text(), "text/html");
    if (asked !== location.href) return; // another span has been chosen meanwhile
    patch(document.querySelector("main"), page.querySelector("main"));
    document.title = page.title;
    offline.hidden = true;
  } catch {
    document.title = "NO ANSWER";
    offline.hidden = false;
  }
}

// Another span leaves the reader at the same plot.
document.addEventListener("click", (event) => {
  const link = event.target.closest("header nav a");
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  history.replaceState(null, "", link.href);
  renew();
});
// A tab in the background is renewed too, since its title shows the status.
setInterval(renew, RENEW_MS);
document.addEventListener("visibilitychange", () => document.hidden || renew());
