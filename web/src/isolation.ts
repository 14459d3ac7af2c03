const TRIED = 'millrace.isolation';

/** Resolves if the page is to go on as it is. Otherwise it reloads, once, under the service worker. */
export async function ensureIsolation(): Promise<void> {
  try {
    if (crossOriginIsolated) return sessionStorage.removeItem(TRIED);
    if (sessionStorage.getItem(TRIED) || !(await navigator.serviceWorker.register('./isolate.js'))) return;
    await navigator.serviceWorker.ready;
    sessionStorage.setItem(TRIED, 'yes');
  } catch {
    // Service workers or storage are turned off. Jobs then run on the page's own thread.
    return;
  }
  location.reload();
  await new Promise(() => {});
}
