// The login form. It imports nothing, because the page's other files need a login.

const form = document.querySelector("form");
const button = form.querySelector("button");
const say = (text) => (document.querySelector("[role=alert]").textContent = text);

form.onsubmit = async (event) => {
  event.preventDefault();
  button.disabled = true;
  say("Sending…");
  // Built on the origin, because fetch refuses an address that holds a login.
  const path = new URL("../api/v1/login", import.meta.url).pathname;
  try {
    const response = await fetch(location.origin + path, {
      method: "POST",
      headers: { "Content-Type": "application/json", "X-Bedwatch": "1" },
      body: JSON.stringify(Object.fromEntries(new FormData(form))),
      signal: AbortSignal.timeout(20000),
    });
    if (response.ok) return location.reload();
    say((await response.json()).error);
  } catch {
    say("The service does not answer.");
  }
  button.disabled = false;
};
