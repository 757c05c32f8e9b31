using Mq.Rules;

namespace Mq.Storage;

/// <summary>How the records of schedules are stored, after the kind and the time that begin each record.</summary>
/// <remarks>Arguments and initializers are evaluated in the order of the stored fields. Do not reorder them.</remarks>
internal static class ScheduleFormat
{
    public static RecordKind KindOf(ScheduleRecord record) =>
        record switch
        {
            ScheduleDeclared => RecordKind.ScheduleDeclared,
            ScheduleRemoved => RecordKind.ScheduleRemoved,
            SchedulePaused => RecordKind.SchedulePaused,
            ScheduleResumed => RecordKind.ScheduleResumed,
            ScheduleRewound => RecordKind.ScheduleRewound,
            OccurrenceDue => RecordKind.OccurrenceDue,
            OccurrenceHeld => RecordKind.OccurrenceHeld,
            OccurrenceSkipped => RecordKind.OccurrenceSkipped,
            OccurrencesMissed => RecordKind.OccurrencesMissed,
            ScheduleFired => RecordKind.ScheduleFired,
            SnapshotSchedule => RecordKind.SnapshotSchedule,
            _ => throw new ArgumentOutOfRangeException(nameof(record)),
        };

    public static void Write(ByteWriter writer, ScheduleRecord record)
    {
        writer.Text(record.Schedule);
        switch (record)
        {
            case ScheduleDeclared declared:
                writer.Text(declared.Cron);
                writer.Text(declared.TimeZone);
                writer.Signed(declared.Start);
                break;
            case ScheduleResumed resumed:
                writer.Signed(resumed.Start);
                break;
            case ScheduleRewound rewound:
                writer.Signed(rewound.From);
                writer.Signed(rewound.To);
                break;
            case OccurrenceDue due:
                writer.Signed(due.Occurrence);
                break;
            case OccurrenceHeld held:
                writer.Signed(held.Occurrence);
                break;
            case OccurrenceSkipped skipped:
                writer.Signed(skipped.Occurrence);
                writer.Byte((byte)skipped.Reason);
                writer.Bool(skipped.IsShown);
                break;
            case OccurrencesMissed missed:
                writer.Signed(missed.First);
                writer.Signed(missed.Last);
                break;
            case ScheduleFired fired:
                writer.Signed(fired.Occurrence);
                WriteId(writer, fired.Id);
                writer.Bool(fired.IsManual);
                writer.Unsigned(fired.Skipped);
                break;
            case SnapshotSchedule snapshot:
                WriteState(writer, snapshot.State);
                break;
        }
    }

    public static ScheduleRecord Read(ByteReader reader, RecordKind kind, long time)
    {
        var name = reader.Text();
        return kind switch
        {
            RecordKind.ScheduleDeclared => new ScheduleDeclared(
                time,
                name,
                Cron: reader.Text(),
                TimeZone: reader.Text(),
                Start: reader.Signed()
            ),
            RecordKind.ScheduleRemoved => new ScheduleRemoved(time, name),
            RecordKind.SchedulePaused => new SchedulePaused(time, name),
            RecordKind.ScheduleResumed => new ScheduleResumed(time, name, Start: reader.Signed()),
            RecordKind.ScheduleRewound => new ScheduleRewound(time, name, From: reader.Signed(), To: reader.Signed()),
            RecordKind.OccurrenceDue => new OccurrenceDue(time, name, Occurrence: reader.Signed()),
            RecordKind.OccurrenceHeld => new OccurrenceHeld(time, name, Occurrence: reader.Signed()),
            RecordKind.OccurrenceSkipped => new OccurrenceSkipped(
                time,
                name,
                Occurrence: reader.Signed(),
                Reason: reader.Enum<SkipReason>(),
                IsShown: reader.Bool()
            ),
            RecordKind.OccurrencesMissed => new OccurrencesMissed(
                time,
                name,
                First: reader.Signed(),
                Last: reader.Signed()
            ),
            RecordKind.ScheduleFired => new ScheduleFired(
                time,
                name,
                Occurrence: reader.Signed(),
                ReadId(reader),
                IsManual: reader.Bool(),
                Skipped: reader.Unsigned()
            ),
            RecordKind.SnapshotSchedule => new SnapshotSchedule(time, name, ReadState(reader)),
            _ => throw ByteReader.Malformed($"kind {kind}"),
        };
    }

    private static void WriteState(ByteWriter writer, StoredSchedule state)
    {
        writer.Text(state.Cron);
        writer.Text(state.TimeZone);
        writer.Bool(state.IsPaused);
        writer.Signed(state.Position);
        writer.List(state.Passed.Spans, span =>
        {
            writer.Signed(span.First);
            writer.Signed(span.Last);
        });
        writer.List(state.Held, writer.Signed);
        writer.List(state.Runs, writer.Unsigned);
        writer.Unsigned(state.Skipped);
        writer.Bool(state.LastRun is not null);
        if (state.LastRun is not { } last)
            return;
        writer.Signed(last.Occurrence);
        WriteId(writer, last.Id);
    }

    private static StoredSchedule ReadState(ByteReader reader) =>
        new()
        {
            Cron = reader.Text(),
            TimeZone = reader.Text(),
            IsPaused = reader.Bool(),
            Position = reader.Signed(),
            Passed = new PassedTimes(reader.List(() => new PassedSpan(First: reader.Signed(), Last: reader.Signed()))),
            Held = new Queue<long>(reader.List(reader.Signed)),
            Runs = [.. reader.List(reader.Unsigned)],
            Skipped = reader.Unsigned(),
            LastRun = reader.Bool() ? new ScheduleRun(Occurrence: reader.Signed(), ReadId(reader)) : null,
        };

    private static void WriteId(ByteWriter writer, MessageId id)
    {
        writer.Unsigned(id.Origin);
        writer.Unsigned(id.Number);
    }

    private static MessageId ReadId(ByteReader reader) => new(reader.Unsigned(), reader.Unsigned());
}
