using Mq.Rules;

namespace Mq.Handlers;

/// <summary>
/// One partition's request for the permit to run a delivery that may end the process. The whole process has one
/// permit, and grants it first come, first served.
/// </summary>
/// <param name="onChanged">Called when a request is made, and again when it is granted.</param>
internal sealed class SuspectPermit(Action onChanged) : IDisposable
{
    private static readonly List<SuspectPermit> Requests = [];

    private readonly Action _onChanged = onChanged;

    public bool IsRequested { get; private set; }

    public PermitState State
    {
        get
        {
            if (!IsRequested)
                return PermitState.NotRequested;
            lock (Requests)
                return Requests[0] == this ? PermitState.Granted : PermitState.Waiting;
        }
    }

    public void Request()
    {
        IsRequested = true;
        lock (Requests)
            Requests.Add(this);
        _onChanged();
    }

    /// <summary>Gives the permit back, or withdraws the request.</summary>
    public void GiveBack()
    {
        lock (Requests)
        {
            var wasGranted = State == PermitState.Granted;
            Requests.Remove(this);
            IsRequested = false;
            if (wasGranted && Requests.Count > 0)
                Requests[0]._onChanged();
        }
    }

    public void Dispose() => GiveBack();
}
