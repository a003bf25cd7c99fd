// What a keyboard and a screen reader need, and Streamlit does not give.
(() => {
  if (document.getElementById("ipcore-announcer")) return;

  // A live region is heard only if it was there before its text, so this one outlives every redrawing.
  const announcer = document.createElement("div");
  announcer.id = "ipcore-announcer";
  announcer.setAttribute("role", "status");
  announcer.setAttribute("aria-live", "polite");
  document.body.append(announcer);

  function announce() {
    const text = [...document.querySelectorAll("[data-announce]")].at(-1)?.dataset.announce ?? "";
    if (announcer.textContent !== text) announcer.textContent = text;
  }

  // Cancel and Stop and keep go away with their run, and would take the focus with them.
  let focused = null;
  document.addEventListener("focusin", (event) => {
    focused = event.target.closest(".st-key-under-way") ? event.target : null;
  });
  function keepFocus() {
    if (focused && !focused.isConnected) {
      focused = null;
      document.querySelector(".st-key-start button")?.focus({ preventScroll: true });
    }
  }

  // On a phone the sidebar would stay over the page that she has just chosen.
  document.addEventListener("click", (event) => {
    if (window.innerWidth < 768 && event.target.closest('[data-testid="stSidebarNavLink"]')) {
      document.querySelector('[data-testid="stSidebarCollapseButton"] button')?.click();
    }
  });

  let waiting = false;
  new MutationObserver(() => {
    if (waiting) return;
    waiting = true;
    setTimeout(() => {
      waiting = false;
      announce();
      keepFocus();
    }, 150);
  }).observe(document.body, { childList: true, subtree: true });
})();
