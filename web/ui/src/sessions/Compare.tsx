import type { Schemas } from "../api";
import { Button, Card, Loaded, Notice, Page, Table } from "../kit";
import { fixed, MISSING } from "../kit/format";
import { Pictures } from "../result/Overview";
import { PressureBands } from "../result/PressureCard";
import { SignScales, Statement } from "../result/Verdict";
import { headingOf, mismatchOf, SimulatedBadge, whenOf } from "./describe";
import { useSession } from "./useSession";

type Opened = Schemas["Opened"];

interface Cell {
  text: string;
  remark?: string;
  /** The number that the text shows. A bound has none, so no change is taken from it. */
  rounded?: number | null;
  decimals?: number;
}

/** Two sessions side by side, the earlier on the left. */
export function Compare({ id, ids }: { id: number; ids: number[] }) {
  const [earlier, later] = [useSession(Math.min(...ids)), useSession(Math.max(...ids))];
  return (
    <Page title="Compare" back={`#/sessions/${id}`}>
      <Loaded resource={earlier}>
        {(first) => (
          <Loaded resource={later}>
            {(second) => <Comparison first={first} second={second} />}
          </Loaded>
        )}
      </Loaded>
    </Page>
  );
}

function Comparison({ first, second }: { first: Opened; second: Opened }) {
  const mismatch = mismatchOf([first.wording, second.wording]);
  const [before, after] = [cellsOf(first), cellsOf(second)];
  const change = (name: string) => {
    const [from, to] = [before[name]?.rounded, after[name]?.rounded];
    if (from == null || to == null) return null;
    return <strong>{(to > from ? "+" : "") + fixed(to - from, after[name]?.decimals)}</strong>;
  };
  return (
    <>
      {mismatch && <Notice tone="warn">{mismatch}</Notice>}
      <Card>
        <Table
          label="Differences"
          items={Object.keys({ ...before, ...after })}
          columns={{
            Measure: (name) => name,
            [`No. ${first.id}`]: (name) => <Value cell={before[name]} />,
            [`No. ${second.id}`]: (name) => <Value cell={after[name]} />,
            Change: change,
          }}
        />
      </Card>
      <div class="columns">
        <Side session={first} />
        <Side session={second} />
      </div>
    </>
  );
}

function cellsOf({ wording, result_wording: said }: Opened): Record<string, Cell> {
  const cells: Record<string, Cell> = {
    Site: { text: wording.site || "Not recorded" },
    Posture: { text: wording.posture || "Not recorded" },
  };
  for (const measure of said?.measures ?? []) {
    cells[measure.name] = { ...measure, text: `${measure.text} ${measure.unit}` };
  }
  if (said?.pressure) {
    const { systolic, remark } = said.pressure;
    const rounded = Number.isNaN(Number(systolic)) ? null : Number(systolic);
    cells["Systolic PAP"] = { text: `${systolic} mmHg`, remark, rounded };
  }
  return cells;
}

function Value({ cell }: { cell: Cell | undefined }) {
  if (!cell) return MISSING;
  return (
    <>
      <span class="unbroken">{cell.text}</span> <span class="muted small">{cell.remark}</span>
    </>
  );
}

function Side({ session }: { session: Opened }) {
  const { result, result_wording: said, summary } = session;
  const actions = (
    <>
      <SimulatedBadge session={session} />
      <Button href={`#/sessions/${session.id}`}>Open</Button>
    </>
  );
  const notes = [said?.correction, said?.pressure?.basis, said?.withheld?.remark];
  return (
    <Card title={headingOf(session)} hint={whenOf(session)} actions={actions} class="compared">
      {result && <Pictures result={result} caption={said?.beat_caption} />}
      {said?.descriptions.map((each) => (
        <Statement key={each.headline} said={each} />
      ))}
      {said && <SignScales signs={result?.s2?.signs ?? []} wording={said.signs} />}
      {said?.verdict && <Statement said={said.verdict} />}
      {said?.pressure && (
        <PressureBands bands={said.pressure.bands} topMmhg={said.pressure.scale_top_mmhg} />
      )}
      <p class="muted small">
        {said ? [...notes, ...said.warnings].filter(Boolean).join(" ") : summary?.message}
      </p>
    </Card>
  );
}
