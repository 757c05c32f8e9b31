namespace Mq.Rules;

/// <summary>The part of a partition's state that is about its schedules.</summary>
internal sealed class StoredSchedules
{
    private readonly OrderedDictionary<string, StoredSchedule> _schedules = [];

    public IReadOnlyDictionary<string, StoredSchedule> ByName => _schedules;

    /// <summary>Whether there is something that declaring the schedules anew would not bring back.</summary>
    public bool HasPauseOrHeldOccurrence => _schedules.Values.Any(one => one.IsPaused || one.Held.Count > 0);

    public void Apply(ScheduleRecord record)
    {
        switch (record)
        {
            case SnapshotSchedule snapshot:
                _schedules[record.Schedule] = snapshot.State.Copy(snapshot.State.Runs);
                break;
            case ScheduleRemoved:
                _schedules.Remove(record.Schedule);
                break;
            case ScheduleDeclared:
                _schedules.TryAdd(record.Schedule, new StoredSchedule());
                _schedules[record.Schedule].Apply(record);
                break;
            default:
                _schedules[record.Schedule].Apply(record);
                break;
        }
    }

    public IEnumerable<SnapshotSchedule> ToSnapshot(QueueState state, long now)
    {
        foreach (var (name, schedule) in _schedules)
        {
            var runs = schedule.Runs.Where(number => state.Find(number) is not null);
            yield return new SnapshotSchedule(now, name, schedule.Copy(runs));
        }
    }
}
