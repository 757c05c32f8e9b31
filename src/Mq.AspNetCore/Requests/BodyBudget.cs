using Mq.Client.Wire;

namespace Mq.AspNetCore.Requests;

/// <summary>
/// How many bytes of request bodies the process reads at once. Each kind of request has its own budget, so that
/// producers never hold up the workers that would drain their queue; and in each, small bodies have their own lane.
/// </summary>
internal sealed class BodyBudget(int largeLaneBytes, MqError refusal)
{
    /// <summary>This much of any body is read without a share. It is less than its connection buffers anyway.</summary>
    public const int FreeBytes = 64 << 10;

    /// <summary>The longest body in the small lane.</summary>
    public const int SmallBytes = 1 << 20;

    private const int SmallLaneBytes = 16 << 20;

    private readonly BudgetLane _small = new(SmallLaneBytes);
    private readonly BudgetLane _large = new(largeLaneBytes);

    public static BodyBudget Producers { get; } = new(BatchRequest.MaxBytes, MqError.Full);

    public static BodyBudget Workers { get; } = new(LeasesRequest.MaxBytes, MqError.Unavailable);

    /// <summary>Apart from the workers', since a redrive keeps its share while it waits for room.</summary>
    public static BodyBudget Operators { get; } = new(SmallLaneBytes, MqError.Unavailable);

    public static BodyBudget For(Type request)
    {
        if (request == typeof(BatchRequest))
            return Producers;
        return request == typeof(LeasesRequest) ? Workers : Operators;
    }

    public BudgetLane LaneFor(int bytes) => bytes <= SmallBytes ? _small : _large;

    public MqException Refusal(string cause) => new(refusal, $"{cause} Nothing was stored. Try again, or send less.");
}
