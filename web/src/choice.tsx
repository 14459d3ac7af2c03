export interface ChoiceProps {
  readonly label: string;
  readonly value: string;
  /** Values, or values with their labels. */
  readonly options: readonly (string | readonly [string, string])[];
  readonly disabled?: boolean;
  onChange(value: string): void;
}

export function Choice({ label, value, options, disabled = false, onChange }: ChoiceProps) {
  return (
    <label class="choice">
      <span>{label}</span>
      <select
        aria-label={label}
        value={value}
        disabled={disabled}
        onChange={({ currentTarget }) => onChange(currentTarget.value)}
      >
        {options.map((option) => {
          const [own, text] = typeof option === 'string' ? [option, option] : option;
          return (
            <option key={own} value={own}>
              {text}
            </option>
          );
        })}
      </select>
    </label>
  );
}
