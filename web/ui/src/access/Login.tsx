import { api } from "../api";
import { Form, TextField, useDraft } from "../kit";
import { Door } from "./Door";
import { NEW_PASSWORD, PASSWORD_HINT, requireSame } from "./password";
import { refreshStanding } from "./standing";

export function Login() {
  const [body, bind] = useDraft({ password: "" });
  return (
    <Door title="Log in">
      <Form action="Log in" onSubmit={() => api.post("/login", { body }).then(refreshStanding)}>
        <TextField
          label="Password"
          hint="Forgotten? Run “pulmobox password” on the device. A Pi needs “sudo” before it."
          password
          required
          autocomplete="current-password"
          {...bind("password")}
        />
      </Form>
    </Door>
  );
}

export function FirstPassword() {
  const [{ code, password, again }, bind] = useDraft({ code: "", password: "", again: "" });
  const submit = async () => {
    requireSame(password, again);
    await api.post("/login/first", { body: { code: code.trim(), password } });
    await refreshStanding();
  };
  return (
    <Door title="Set this device's password">
      <Form action="Set password" onSubmit={submit}>
        <TextField
          label="Code"
          hint="The device's terminal printed it. “pulmobox password” there makes a new one."
          required
          {...bind("code")}
        />
        <TextField
          label="New password"
          hint={PASSWORD_HINT}
          {...NEW_PASSWORD}
          {...bind("password")}
        />
        <TextField label="The same again" {...NEW_PASSWORD} {...bind("again")} />
      </Form>
    </Door>
  );
}
