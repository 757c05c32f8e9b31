namespace Mq.Host.Tests.Crashes;

internal enum Rule
{
    NothingAcceptedIsLost,
    NothingRefusedOrUnsentAppears,
    StoredOnce,
    NoSuccessRunsAgain,
    RepeatsAreMarked,
    DependenciesComeFirst,
    KeysKeepTheirOrder,
    RepeatsAreBounded,
}

/// <summary>
/// <paramref name="MostRepeated"/> is the most attempts of one handler that one fault made run again.
/// </summary>
internal sealed record Verdict(
    IReadOnlyList<(Rule Rule, string Case)> Violations,
    int MostRepeated,
    int MostRepeatedOfOneKey
);

/// <summary>
/// Holds a history against docs/guarantees.md. It reads neither the audit log nor the queue's counts.
/// </summary>
internal sealed class Checker
{
    private readonly List<(Rule, string)> _violations = [];
    private readonly History _history;
    private readonly Dictionary<string, Sent> _sent;
    private readonly ILookup<string, Seen> _seen;
    private int _mostRepeatedOfOneKey;

    private Checker(History history) =>
        (_history, _sent, _seen) = (
            history,
            history.Sent.ToDictionary(s => s.Name),
            history.Seen.OrderBy(s => s.When.Latest).ToLookup(s => s.Name)
        );

    public static Verdict Check(History history)
    {
        var checker = new Checker(history);
        checker.CheckPresence();
        foreach (var seen in history.Seen)
            checker.CheckRun(seen);
        checker.CheckKeys();
        var mostRepeated = checker.CheckRepeats();
        return new Verdict(checker._violations, mostRepeated, checker._mostRepeatedOfOneKey);
    }

    private void CheckPresence()
    {
        foreach (var runs in _seen)
            Require(
                _sent.GetValueOrDefault(runs.Key) is { Told: not Told.No },
                Rule.NothingRefusedOrUnsentAppears,
                runs.First()
            );
        // A request whose outcome is unknown was stored whole if any of it shows.
        foreach (
            var sent in _history
                .Sent.GroupBy(s => s.When)
                .Where(all => all.Any(s => s.Told == Told.Yes || (s.Told == Told.Unknown && _seen.Contains(s.Name))))
                .SelectMany(all => all)
        )
        {
            Require(
                sent.Ids.Union(_seen[sent.Name].Select(s => s.Id).OfType<string>()).Count() <= 1,
                Rule.StoredOnce,
                sent
            );
            foreach (var consumer in _history.Graph.Keys)
                Require(
                    Runs(sent.Name, consumer).Any(s => s.MayHaveSucceeded) || _history.Blamed.Contains(sent.Name),
                    Rule.NothingAcceptedIsLost,
                    sent,
                    consumer
                );
        }
    }

    private void CheckRun(Seen run)
    {
        foreach (var dependency in _history.Graph[run.Consumer])
        {
            var runs = Runs(run.Name, dependency).ToList();
            Require(
                runs.Any(s => s.MayHaveSucceeded && !run.When.Precedes(s.File is null ? s.Replied : s.When)),
                Rule.DependenciesComeFirst,
                run,
                dependency
            );
            // That a dependent has started proves that the success was recorded.
            Require(!runs.Any(s => s != runs[0] && run.Precedes(s)), Rule.NoSuccessRunsAgain, run, dependency);
        }
        if (run.File is not null)
            return;
        var others = Runs(run.Name, run.Consumer).Where(s => s != run && s.Id == run.Id).ToList();
        Require(
            !run.Acknowledged || !others.Any(s => s.Attempt >= run.Attempt || run.Replied.Precedes(s.When)),
            Rule.NoSuccessRunsAgain,
            run
        );
        // Only a nack that may have arrived tells the queue that an attempt did not do its work.
        if (others.Where(s => s.Attempt <= run.Attempt && !run.Precedes(s)).MaxBy(s => s.Attempt) is { } before)
            Require(
                run.Redelivered || (before.Reply == Reply.Nack && before.Told != Told.No),
                Rule.RepeatsAreMarked,
                before,
                run
            );
    }

    private void CheckKeys()
    {
        foreach (var line in _history.Sent.Where(s => s.Key is not null && _seen.Contains(s.Name)).GroupBy(s => s.Key))
        {
            var pairs = line.SelectMany(_ => line, (a, b) => (a, b))
                .Where(p =>
                    p.a.When == p.b.When ? p.a.Place < p.b.Place : p.a.Told == Told.Yes && p.a.When.Precedes(p.b.When)
                );
            foreach (var (first, second) in pairs)
            {
                CheckOrder(first.Name, second.Name);
                CheckOrderInWindow(first.Name, second.Name);
            }
        }
    }

    private void CheckOrder(string first, string second)
    {
        foreach (var late in _seen[second].Where(run => !IsInWindow(run)))
        {
            var early = Runs(first, late.Consumer)
                .FirstOrDefault(run => late.Precedes(run) || (run.Acknowledged && late.When.Precedes(run.Replied)));
            if (early is not null)
                Require(false, Rule.KeysKeepTheirOrder, early, late);
        }
    }

    /// <summary>A crash repeats a window in order. So the first runs are in order, and so are the last.</summary>
    private void CheckOrderInWindow(string first, string second)
    {
        var early = _seen[first].Where(IsInWindow).ToList();
        var late = _seen[second].Where(IsInWindow).ToList();
        if (early.Count == 0 || late.Count == 0)
            return;
        Require(!late[0].Precedes(early[0]), Rule.KeysKeepTheirOrder, early[0], late[0]);
        if (!_history.Blamed.Contains(second))
            Require(!late[^1].Precedes(early[^1]), Rule.KeysKeepTheirOrder, early[^1], late[^1]);
    }

    private static bool IsInWindow(Seen run) => run is { Consumer: Diamond.Windowed, File: not null };

    private int CheckRepeats()
    {
        List<(Fault Fault, Seen Run)> repeated = [];
        foreach (var runs in _seen.SelectMany(all => all.Where(s => s.File is not null).GroupBy(s => s.Consumer)))
        {
            foreach (var (run, again) in runs.Zip(runs.Skip(1)))
            {
                var fault = _history.Faults.FirstOrDefault(f =>
                    f.When.Latest > run.When.Latest && !again.When.Precedes(f.When)
                );
                Require(fault is not null, Rule.NoSuccessRunsAgain, again, "with no fault since it last ran");
                if (fault is not null)
                    repeated.Add((fault, run));
            }
        }
        var most = 0;
        foreach (
            var work in repeated.GroupBy(r => (r.Fault, r.Run.Consumer), r => _sent.GetValueOrDefault(r.Run.Name)?.Key)
        )
        {
            most = Math.Max(most, work.Count());
            Require(
                work.Count() <= Diamond.RepeatBound * work.Key.Fault.Crashes,
                Rule.RepeatsAreBounded,
                work.Key,
                work.Count()
            );
            var window = work.Key.Consumer == Diamond.Windowed ? Diamond.OrderWindow : 1;
            foreach (var key in work.OfType<string>().CountBy(key => key))
            {
                _mostRepeatedOfOneKey = Math.Max(_mostRepeatedOfOneKey, key.Value);
                Require(key.Value <= window * work.Key.Fault.Crashes, Rule.RepeatsAreBounded, work.Key, key);
            }
        }
        return most;
    }

    private IEnumerable<Seen> Runs(string name, string consumer) => _seen[name].Where(s => s.Consumer == consumer);

    private void Require(bool holds, Rule rule, params object[] evidence)
    {
        if (!holds)
            _violations.Add((rule, string.Join("; ", evidence)));
    }
}
