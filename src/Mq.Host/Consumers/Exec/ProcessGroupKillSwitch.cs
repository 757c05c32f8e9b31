namespace Mq.Host.Consumers.Exec;

/// <summary>Has Linux kill a process group if the host ends, in any way, before this is disposed.</summary>
/// <remarks>
/// When one end of a pipe closes, the kernel signals the owner of the other, if that end is in O_ASYNC mode. The host
/// alone holds both ends, and its death closes them in either order, so both are armed. The kernel remembers the group
/// itself and not its number, so a reused number is safe.
/// </remarks>
internal sealed class ProcessGroupKillSwitch : IDisposable
{
    private const int SetStatusFlags = 4; // F_SETFL
    private const int SetOwner = 8; // F_SETOWN
    private const int SetSignal = 10; // F_SETSIG
    private const int SignalOwner = 0x2000; // O_ASYNC

    private int[] _ends = Libc.OpenPipe();

    /// <summary>Arms it for the group that <paramref name="leader"/> leads, or is about to.</summary>
    public void Attach(int leader)
    {
        // These fail if the leader has already ended, or in a sandbox without O_ASYNC. Neither should fail a delivery.
        foreach (var end in _ends)
        {
            _ = Libc.Fcntl(end, SetSignal, Libc.SigKill);
            _ = Libc.Fcntl(end, SetOwner, -leader);
            _ = Libc.Fcntl(end, SetStatusFlags, SignalOwner);
        }
    }

    /// <summary>Kills the group now, as the host's death would.</summary>
    public void Cut()
    {
        foreach (var end in _ends)
            _ = Libc.Close(end);
        _ends = [];
    }

    public void Dispose()
    {
        // Both are disarmed before either closes.
        foreach (var end in _ends)
            _ = Libc.Fcntl(end, SetStatusFlags, 0);
        Cut();
    }
}
