import { useState } from 'preact/hooks';

/** State that outlasts a reload, where the browser allows that. The default is not stored, so a later one takes its place. */
export function useRemembered(name: string, initial: string): [string, (value: string) => void] {
  const key = `millrace.${name}`;
  const [value, setValue] = useState(() => {
    try {
      return localStorage.getItem(key) ?? initial;
    } catch {
      return initial;
    }
  });
  function remember(next: string): void {
    setValue(next);
    try {
      if (next === initial) localStorage.removeItem(key);
      else localStorage.setItem(key, next);
    } catch {
      // It then lasts as long as the page does.
    }
  }
  return [value, remember];
}
