const SHORTEST = 8;

export const PASSWORD_HINT = `At least ${SHORTEST} characters.`;

export const NEW_PASSWORD = {
  password: true,
  required: true,
  minLength: SHORTEST,
  autocomplete: "new-password",
};

export function requireSame(password: string, again: string) {
  if (password !== again) throw new Error("The two passwords differ. Type them again.");
}
