namespace Mq.Client.Wire;

/// <summary>An RFC 9457 problem document. Its code tells apart the failures that share a status.</summary>
internal sealed record Problem(string Type, string Title, int Status, string Detail, MqError? Code)
{
    public const string MediaType = "application/problem+json";
}
