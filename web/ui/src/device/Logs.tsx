import { Download, RotateCw } from "lucide-preact";
import { useState } from "preact/hooks";
import { api, usePaged, useResource } from "../api";
import { Button, Card, List, Loaded, Row, Table, Tabs } from "../kit";
import { dateTime, words } from "../kit/format";

const AUDIT_PAGE = 10;

export function Logs() {
  const logs = useResource(() => api.get("/logs"), []);
  const [chosen, choose] = useState(0);
  const refresh = <Button icon={RotateCw} label="Refresh" onClick={logs.reload} />;
  return (
    <>
      <Card title="Logs" hint="The newest line is first." actions={refresh}>
        <Loaded resource={logs}>
          {({ items }) => (
            <>
              <Tabs
                label="Service"
                options={items.map(({ service }, index) => [index, words(service)] as const)}
                value={chosen}
                onChange={choose}
              />
              {/* biome-ignore lint/a11y/noNoninteractiveTabindex: a keyboard must be able to scroll it */}
              <pre class="log" tabIndex={0}>
                {items[chosen]?.lines.toReversed().join("\n") || "Nothing has been logged."}
              </pre>
            </>
          )}
        </Loaded>
      </Card>
      <Audit />
      <List>
        <Row
          icon={Download}
          title="All logs"
          detail="ZIP"
          href={api.url("/logs/export")}
          download
        />
        <Row
          icon={Download}
          title="Audit trail"
          detail="Who did what, as CSV"
          href={api.url("/audit/export")}
          download
        />
        <Row
          icon={Download}
          title="Support bundle"
          detail="Versions, wiring and logs, with no personal data or secrets"
          href={api.url("/support")}
          download
        />
      </List>
    </>
  );
}

function Audit() {
  const entries = usePaged(
    (after) => api.get("/audit", { query: { after, limit: AUDIT_PAGE } }),
    [],
  );
  return (
    <Card title="Who did what">
      <Loaded resource={entries}>
        {(items) => (
          <Table
            label="Audit trail"
            items={items}
            columns={{
              When: ({ at }) => dateTime(at),
              Who: ({ actor }) => actor,
              What: ({ action }) => action,
              Detail: ({ detail }) => detail,
            }}
          />
        )}
      </Loaded>
      {entries.more && <Button onClick={entries.more}>Show more</Button>}
    </Card>
  );
}
