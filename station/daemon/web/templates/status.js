// Renews the page in place, and says so when it cannot: a frozen "OK" would be worse than no page.
const RENEW_MS = 15000;

async function renew() {
  const offline = document.getElementById("offline");
  try {
    const reply = await fetch(location.href, { signal: AbortSignal.timeout(RENEW_MS) });
    if (!reply.ok) throw new Error(reply.statusText);
    const page = new DOMParser().parseFromString(await reply.text(), "text/html");
    for (const open of document.querySelectorAll("details[open]")) page.getElementById(open.id)?.setAttribute("open", "");
    const scrolled = [...document.querySelectorAll("[id][tabindex]")].map((one) => [one.id, one.scrollLeft, one.scrollTop]);
    document.querySelector("main").replaceWith(page.querySelector("main"));
    for (const [id, left, top] of scrolled) document.getElementById(id)?.scrollTo(left, top);
    document.title = page.title;
    offline.hidden = true;
  } catch {
    document.title = "NO ANSWER";
    offline.hidden = false;
  }
}

setInterval(() => document.hidden || renew(), RENEW_MS);
document.addEventListener("visibilitychange", () => document.hidden || renew());
