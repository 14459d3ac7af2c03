import { useState } from 'preact/hooks';

export interface FilePickerProps {
  readonly label: string;
  readonly disabled?: boolean;
  onPick(file: File): void;
}

export function FilePicker({ label, disabled = false, onPick }: FilePickerProps) {
  const [isOver, setIsOver] = useState(false);
  const pick = (file: File | undefined) => file && !disabled && onPick(file);
  return (
    <label
      class={`drop ${isOver ? 'over' : ''}`}
      onDragOver={(event) => {
        event.preventDefault();
        setIsOver(true);
      }}
      onDragLeave={() => setIsOver(false)}
      onDrop={(event) => {
        event.preventDefault();
        setIsOver(false);
        pick(event.dataTransfer?.files[0]);
      }}
    >
      <span>{label}</span>
      <input type="file" disabled={disabled} onChange={({ currentTarget }) => pick(currentTarget.files?.[0])} />
    </label>
  );
}
