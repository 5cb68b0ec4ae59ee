export { Button } from "./Button";
export { Confirm, Dialog } from "./Dialog";
export { Badge, Facts, Meter, Stat, Table } from "./data";
export {
  Checkbox,
  FileField,
  Form,
  NumberField,
  SearchField,
  Select,
  Slider,
  TextArea,
  TextField,
  useDraft,
} from "./fields";
export { Card, List, Page, Row, Tabs } from "./layout";
export { Empty, Loaded, Loading, Notice } from "./states";
export { toast } from "./toast";
export type { Tone } from "./tone";
