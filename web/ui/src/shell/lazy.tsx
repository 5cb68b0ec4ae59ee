import type { ComponentType, FunctionComponent } from "preact";
import { useResource } from "../api";
import { Loaded } from "../kit";

/** A component whose code is fetched when it is first shown. */
export function lazy<Props extends object>(
  load: () => Promise<ComponentType<Props>>,
): FunctionComponent<Props> {
  let known: ComponentType<Props> | undefined;
  const fetchOnce = async () => {
    known ??= await load().catch(() => {
      throw new Error("Check the connection to the device, then reload the page.");
    });
    return known;
  };
  return (props) => {
    // A browser remembers an import that failed, so only a fresh page can try again.
    const code = { ...useResource(fetchOnce, []), reload: () => location.reload() };
    return <Loaded resource={{ ...code, value: known }}>{(Part) => <Part {...props} />}</Loaded>;
  };
}
