namespace Mq.AspNetCore.Access;

/// <summary>Marks the route of one of the dashboard's static files, which show nothing of any queue.</summary>
/// <param name="IsPage">True for the page itself, and false for its scripts, styles and icon.</param>
internal sealed record DashboardFile(bool IsPage);
