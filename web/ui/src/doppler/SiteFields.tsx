import { NumberField, Select } from "../kit";
import "./doppler.css";
import { SIDES, type Site, SPACES } from "./sites";

export function SiteFields({ site, onChange }: { site: Site; onChange: (site: Site) => void }) {
  const change = (part: Partial<Site>) => onChange({ ...site, ...part });
  return (
    <div class="doppler-fields">
      <Select
        label="Side"
        options={SIDES}
        value={site.side}
        onChange={(side) => change({ side })}
      />
      <Select<number>
        label="Space"
        options={SPACES.map((space) => [space, String(space)] as const)}
        value={site.space}
        onChange={(space) => change({ space })}
      />
      <NumberField
        label="Depth"
        unit="cm"
        min={0.5}
        max={20}
        value={site.depth_cm}
        onChange={(depth_cm) => change({ depth_cm })}
      />
    </div>
  );
}
