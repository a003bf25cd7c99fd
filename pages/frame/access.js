// Support for keyboards, screen readers and phones that Streamlit lacks.
(() => {
  if (document.getElementById("ipcore-announcer")) return;

  // Screen readers announce only changes to an existing live region, so this one is never redrawn.
  const announcer = document.createElement("div");
  announcer.id = "ipcore-announcer";
  announcer.setAttribute("role", "status");
  announcer.setAttribute("aria-live", "polite");
  document.body.append(announcer);

  function announce() {
    const text = [...document.querySelectorAll("[data-announce]")].at(-1)?.dataset.announce ?? "";
    if (announcer.textContent !== text) announcer.textContent = text;
  }

  // "Cancel" and "Stop and keep" disappear when the run ends. If one had the focus, move it to Run.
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

  // On a phone, close the sidebar when the user picks a page, because it would cover that page.
  document.addEventListener("click", (event) => {
    if (window.innerWidth < 768 && event.target.closest('[data-testid="stSidebarNavLink"]')) {
      document.querySelector('[data-testid="stSidebarCollapseButton"] button')?.click();
    }
  });

  // Streamlit does not mark the menu that holds the current page. The page names its entry in the top bar.
  function markSection() {
    const name = document.querySelector("[data-section]")?.dataset.section;
    const menus = [...document.querySelectorAll('[data-testid="stTopNavSection"]')];
    for (const menu of menus) menu.ariaCurrent = menu.querySelector("p")?.textContent === name ? "true" : null;
  }

  // A forest plot carries a layout for narrow screens and one for wide. See ipcore/render/interactive.py.
  const phone = window.matchMedia("(max-width: 640px)");
  function fitForests() {
    for (const plot of document.querySelectorAll(".js-plotly-plot")) {
      const wanted = plot.layout?.meta?.[phone.matches ? "narrow" : "wide"];
      if (!wanted || plot.layout.margin.r === wanted["margin.r"]) continue;
      // The page's colour behind the numbers keeps the plot's lines from crossing them.
      const bgcolor = getComputedStyle(plot.closest('[data-testid="stApp"]')).backgroundColor;
      const changes = structuredClone(wanted);
      for (const note of changes.annotations) note.bgcolor = bgcolor;
      window.Plotly.relayout(plot, changes);
    }
  }
  phone.addEventListener("change", fitForests);

  let waiting = false;
  new MutationObserver(() => {
    if (waiting) return;
    waiting = true;
    setTimeout(() => {
      waiting = false;
      announce();
      keepFocus();
      markSection();
      fitForests();
    }, 150);
  }).observe(document.body, { childList: true, subtree: true });
})();
