// A blocking script, unlike the modules, so that a dim planning room never gets a flash of white.
{
  let chosen = null;
  try {
    chosen = localStorage.getItem("isorisk.theme");
  } catch {
    // Storage is switched off: follow the system.
  }
  const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  document.documentElement.dataset.theme = chosen ?? system;
}
