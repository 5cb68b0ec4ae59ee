import { signal } from "@preact/signals";

/** The part of the address after "#", such as "/sessions/12". */
export const route = signal(currentRoute());

addEventListener("hashchange", () => {
  route.value = currentRoute();
});

function currentRoute(): string {
  return location.hash.slice(1) || "/";
}

export function navigate(path: string) {
  location.hash = path;
}

/** The numbers that stand where `pattern` has ":id", or null if the path is another. */
export function match(pattern: string, path: string): number[] | null {
  const found = new RegExp(`^${pattern.replaceAll(":id", "(\\d+)")}$`).exec(path);
  return found?.slice(1).map(Number) ?? null;
}
