import { useEffect, useState } from "preact/hooks";

/**
 * Keeps the screen on while the caller is shown, and returns false where it cannot: browsers
 * allow it only over HTTPS. Nothing depends on it: a sleeping page renews no hold.
 */
export function useWakeLock(): boolean {
  const [possible, setPossible] = useState("wakeLock" in navigator);
  useEffect(() => {
    if (!("wakeLock" in navigator)) return;
    let lock: Promise<WakeLockSentinel | undefined> | undefined;
    const request = () => {
      if (!document.hidden)
        lock = navigator.wakeLock.request().catch(() => void setPossible(false));
    };
    request();
    document.addEventListener("visibilitychange", request);
    return () => {
      document.removeEventListener("visibilitychange", request);
      lock?.then((held) => held?.release());
    };
  }, []);
  return possible;
}
