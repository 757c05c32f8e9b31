using Mq.Cluster.Sessions;

namespace Mq.Cluster.Links;

/// <summary>
/// This node's requests to one partition. While the partition has no owner they wait here, and what an owner turned
/// away as it left comes back to its old place. So a move changes neither their outcome nor the order of publishes.
/// </summary>
/// <param name="route">The first route.</param>
/// <param name="movingProblem">Why a request is refused if a move outlasts its timeout.</param>
internal sealed class RequestLine(Route route, string movingProblem)
{
    private static readonly Comparer<LinkRequest> ByNumber = Comparer<LinkRequest>.Create(
        (first, second) => first.Number.CompareTo(second.Number)
    );

    private readonly Lock _lock = new();
    private readonly SortedSet<LinkRequest> _waiting = new(ByNumber);
    private volatile Route _route = route;
    private long _lastNumber;
    private int _unanswered;

    // Publishes are at one owner at a time, since any of them may come back.
    private IPartitionOwner? _ownerOfPublishes;
    private int _unansweredPublishes;

    public Route Route => _route;

    public bool HasUnanswered => Volatile.Read(ref _unanswered) > 0;

    public async Task<T> SendAsync<T>(LinkRequest<T> request)
    {
        var answer = Enter(request);
        while (true)
        {
            await ((Task)answer).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            lock (_lock)
            {
                var cameTooLate = request.Owner is { HasLeft: true } && IsUnavailable(answer);
                CountAnswered(request);
                if (cameTooLate)
                    answer = Hold(request);
                ReleaseWaiting();
                if (!cameTooLate)
                    break;
            }
        }
        return await answer.ConfigureAwait(false);
    }

    /// <summary>Call it now and then even if nothing has changed, since it also ends the waits that are over.</summary>
    public void Follow(Route next)
    {
        lock (_lock)
        {
            _route = next;
            ReleaseWaiting();
            if (_waiting.Count > 0)
                _waiting.RemoveWhere(TryEndWait);
        }
    }

    private static bool IsUnavailable(Task answer) =>
        answer.Exception?.InnerException is MqException { Error: MqError.Unavailable };

    private Task<T> Enter<T>(LinkRequest<T> request)
    {
        lock (_lock)
        {
            request.Number = ++_lastNumber;
            if (_waiting.Count > 0 || OwnerToSendTo() is not { } owner)
                return Hold(request);
            CountSent(request, owner);
            return request.SendAsync(owner);
        }
    }

    private IPartitionOwner? OwnerToSendTo()
    {
        if (_route.Owner is not { HasLeft: false } owner)
            return null;
        return owner == _ownerOfPublishes || _unansweredPublishes == 0 ? owner : null;
    }

    private Task<T> Hold<T>(LinkRequest<T> request)
    {
        var answer = request.WaitAsync();
        if (OwnerToSendTo() is not null || !TryEndWait(request))
            _waiting.Add(request);
        return answer;
    }

    private void ReleaseWaiting()
    {
        while (_waiting.Min is { } first && OwnerToSendTo() is { } owner)
        {
            _waiting.Remove(first);
            CountSent(first, owner);
            first.Release(owner);
        }
    }

    private bool TryEndWait(LinkRequest request)
    {
        // A reply can tell of a move before the route does.
        var isMoving = _route.Kind is RouteKind.Moving or RouteKind.Serving;
        if (request.CancellationToken.IsCancellationRequested)
            request.Cancel();
        else if (_route.Kind == RouteKind.Refusing)
            request.Refuse(_route.Problem!);
        else if (request.IsOverdue(isMoving))
            request.TimeOut(_route.Problem ?? movingProblem, isMoving);
        else
            return false;
        return true;
    }

    private void CountSent(LinkRequest request, IPartitionOwner owner)
    {
        _unanswered++;
        if (!request.KeepsOrder)
            return;
        _ownerOfPublishes = owner;
        _unansweredPublishes++;
    }

    private void CountAnswered(LinkRequest request)
    {
        var wasSent = request.Owner is not null;
        if (!wasSent)
            return;
        _unanswered--;
        if (request.KeepsOrder)
            _unansweredPublishes--;
    }
}
