using Microsoft.Extensions.Diagnostics.HealthChecks;

namespace Mq.EntityFrameworkCore.Relay;

/// <summary>Is degraded while rows are set aside or the relay is held up.</summary>
internal sealed class OutboxHealthCheck(OutboxRelay relay) : IHealthCheck
{
    private const int MaxProblemsShown = 10;

    public async Task<HealthCheckResult> CheckHealthAsync(
        HealthCheckContext context,
        CancellationToken cancellationToken = default
    )
    {
        var setAside = await relay.Table.CountSetAsideAsync(cancellationToken).ConfigureAwait(false);
        var problems = relay.Problems.Current.ToList();
        if (setAside > 0)
            problems.Insert(0, $"Rows set aside: {setAside}. Each has its reason in the outbox's table.");
        if (problems.Count == 0)
            return HealthCheckResult.Healthy();

        var description = string.Join(' ', problems.Take(MaxProblemsShown));
        if (problems.Count > MaxProblemsShown)
            description += $" There are {problems.Count - MaxProblemsShown} more problems.";
        return HealthCheckResult.Degraded(description);
    }
}
