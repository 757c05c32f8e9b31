namespace Mq;

/// <summary>Which outcomes of its dependencies start a consumer.</summary>
public enum RunOn
{
    /// <summary>The consumer runs when all of its dependencies have succeeded.</summary>
    Success,

    /// <summary>The consumer runs if one of its dependencies has failed or is blocked.</summary>
    Failure,

    /// <summary>The consumer runs when all of its dependencies have ended, whatever their outcomes.</summary>
    Any,
}
