namespace Mq.Host.Consumers.Exec;

/// <summary>Makes Linux kill a process group if the host ends, in any way, before this is disposed.</summary>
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
    private const int AsyncMode = 0x2000; // O_ASYNC

    private int[] _pipeEnds = Libc.OpenPipe();

    /// <summary>Arms the switch for the group that <paramref name="leader"/> leads, or is about to.</summary>
    public void Arm(int leader)
    {
        // These fail if the leader has already ended, or in a sandbox without O_ASYNC. Neither should fail a delivery.
        foreach (var end in _pipeEnds)
        {
            _ = Libc.Fcntl(end, SetSignal, Libc.SigKill);
            _ = Libc.Fcntl(end, SetOwner, -leader);
            _ = Libc.Fcntl(end, SetStatusFlags, AsyncMode);
        }
    }

    /// <summary>Kills the group now, as the host's death would.</summary>
    public void Trigger() => ClosePipe();

    /// <summary>Disarms the switch, and leaves the group running.</summary>
    public void Dispose()
    {
        // Both are disarmed before either closes.
        foreach (var end in _pipeEnds)
            _ = Libc.Fcntl(end, SetStatusFlags, 0);
        ClosePipe();
    }

    private void ClosePipe()
    {
        foreach (var end in _pipeEnds)
            _ = Libc.Close(end);
        _pipeEnds = [];
    }
}
