const REASONS: Record<string, string> = {
  no_sound: "no sound",
  unconfirmed: "not confirmed by the sounds",
  ecg_clipped: "ECG clipped",
  excluded: "excluded in review",
  cut_off: "cut off by the start or end",
  gap: "samples lost",
  no_s2: "no second sound",
  low_snr: "too noisy",
  unlike_others: "unlike the others",
};

/** Why a beat does not count towards the split, in words. */
export function leftOutFor(reason: string): string {
  return `Left out: ${REASONS[reason] ?? reason.replaceAll("_", " ")}`;
}
