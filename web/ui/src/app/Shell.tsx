import { Compass, Unplug } from "lucide-preact";
import { useEffect, useErrorBoundary, useRef } from "preact/hooks";
import { DISCLAIMER, Logo } from "../access/Logo";
import { fitted } from "../access/standing";
import { darkEverywhere } from "../device/preferences";
import { Button, Empty, Page } from "../kit";
import { StopButton } from "../kit/StopButton";
import type { Screen } from "../shell/feature";
import { features } from "../shell/features";
import { match, route } from "../shell/router";
import { SubjectTab, useRestoreWatch } from "../subjects/OnDevice";
import { Banners } from "./Banners";
import "./Shell.css";

/** The navigation, the banners, and the screen that the address names. */
export function Shell() {
  const path = route.value;
  const screens = features.value.flatMap((feature) => feature.screens ?? []);
  const screen = screens.find((candidate) => match(candidate.path, path));
  useRestoreWatch();
  const main = useRef<HTMLElement>(null);
  useEffect(() => {
    main.current?.scrollTo(0, 0);
    main.current?.focus();
  }, [path]);
  return (
    <div class="shell">
      <Navigation screens={screens} path={path} />
      <div class="shell-body" data-theme={screen?.dark || darkEverywhere.value ? "dark" : "light"}>
        <Banners />
        <main ref={main} tabIndex={-1}>
          {screen ? <Guarded key={path} screen={screen} path={path} /> : <NotFound />}
          <p class="disclaimer muted">{DISCLAIMER}</p>
        </main>
      </div>
    </div>
  );
}

function Navigation({ screens, path }: { screens: Screen[]; path: string }) {
  const isOpen = (own: string) => path === own || path.startsWith(`${own}/`);
  return (
    <nav class="navigation" data-theme="dark" aria-label="Screens">
      <Logo />
      <SubjectTab />
      {screens.map(
        ({ path: own, tab }) =>
          tab &&
          fitted(tab.requiredPart) && (
            <a key={own} href={`#${own}`} aria-current={isOpen(own) ? "page" : undefined}>
              <tab.icon />
              {tab.title}
            </a>
          ),
      )}
    </nav>
  );
}

/** A screen that fails must not take the navigation, and Stop, down with it. */
function Guarded({ screen, path }: { screen: Screen; path: string }) {
  const [error] = useErrorBoundary((caught) => console.error(caught));
  const ids = match(screen.path, path) ?? [];
  if (!error) return <screen.component id={ids[0] ?? 0} ids={ids} />;
  return (
    <Page title="This screen failed" actions={<StopButton />}>
      <Empty
        icon={Unplug}
        title="Nothing is lost"
        actions={<Button onClick={() => location.reload()}>Reload</Button>}
      >
        The fault is in the page, and the device goes on recording. {String(error)}
      </Empty>
    </Page>
  );
}

function NotFound() {
  return (
    <Page title="Not found">
      <Empty
        icon={Compass}
        title="There is no such screen"
        actions={<Button href="#/">Go to Live</Button>}
      >
        The address may be mistyped, or from another release.
      </Empty>
    </Page>
  );
}
