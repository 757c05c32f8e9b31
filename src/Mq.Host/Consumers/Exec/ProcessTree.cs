using System.Diagnostics;

namespace Mq.Host.Consumers.Exec;

/// <summary>Finds and ends, on Linux, all the processes that belong to the given runs of commands.</summary>
/// <param name="runIds">A process with one of these in its environment is a member, and so are its descendants.</param>
/// <param name="session">
/// Its processes are members too. Give only a live session: an old one's number may have been reused.
/// </param>
internal sealed class ProcessTree(IReadOnlyCollection<string> runIds, int? session = null)
{
    public const string RunIdVariable = "MQ_RUN_ID";

    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(10);

    // A killed process may be stuck in the kernel for ever, but it runs no more of its own code.
    private static readonly TimeSpan KillTimeout = TimeSpan.FromSeconds(5);

    // Kept between scans, because a member's children lose their tie to it when it ends.
    private List<ProcessEntry> _members = [];

    /// <summary>Sends SIGTERM, and kills what is left after <paramref name="grace"/>.</summary>
    public async Task TerminateAsync(TimeSpan grace)
    {
        var clock = Stopwatch.StartNew();
        SignalMembers(Libc.SigTerm);
        while (_members.Exists(member => member.IsRunning) && clock.Elapsed < grace)
            await Task.Delay(PollInterval);
        await KillAsync();
    }

    /// <summary>Sends SIGKILL until no member is left that the host may signal.</summary>
    public async Task KillAsync()
    {
        var clock = Stopwatch.StartNew();
        while (true)
        {
            var reachedAny = SignalMembers(Libc.SigKill);
            if (!reachedAny || clock.Elapsed >= KillTimeout)
                return;
            await Task.Delay(PollInterval);
        }
    }

    /// <summary>Signals each member once, and returns whether any was reached.</summary>
    private bool SignalMembers(int signal)
    {
        FindMembers();
        var signalledGroups = new HashSet<int>();
        var reached = false;
        // Oldest first, or a shell could see its child end and go on to its next command.
        foreach (var member in _members.OrderBy(member => member.StartTime).ThenBy(member => member.Id))
        {
            if (signalledGroups.Contains(member.Group) || !member.IsRunning)
                continue;
            // A signal to a group also reaches what has been forked since the scan.
            var leadsGroup = member.Group == member.Id;
            if (leadsGroup)
                signalledGroups.Add(member.Group);
            // To kill(2), a negative id means the whole group.
            var target = leadsGroup ? -member.Id : member.Id;
            if (Libc.Kill(target, signal) == 0)
                reached = true;
        }
        return reached;
    }

    private void FindMembers()
    {
        // A command may have started this very host, which then has its run's id.
        var all = ProcessEntry.ReadAll().Where(process => process.Id != Environment.ProcessId).ToList();
        var children = all.ToLookup(process => process.Parent);
        var found = new HashSet<ProcessEntry>();
        var pending = new Queue<ProcessEntry>(all.Where(IsMember));
        while (pending.TryDequeue(out var process))
        {
            if (!found.Add(process))
                continue;
            foreach (var child in children[process.Id])
                pending.Enqueue(child);
        }
        _members = [.. found];
    }

    private bool IsMember(ProcessEntry process)
    {
        if (process.Session == session)
            return true;
        if (_members.Exists(member => member.Id == process.Id && member.StartTime == process.StartTime))
            return true;
        var runId = process.ReadVariable(RunIdVariable);
        return runId is not null && runIds.Contains(runId);
    }
}
